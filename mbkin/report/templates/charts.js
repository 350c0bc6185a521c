function written(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  return (size && size < 1e-4 ? value.toExponential(2) : String(Number(value.toPrecision(5)))).replace("-", "−");
}

function added(parent, tag, className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

/** A chart, drawn when it first comes near the screen. Its cursor lies over it, so that moving it redraws nothing. */
class Chart {
  constructor(card, { data, layout, unit, follows }) {
    Object.assign(this, { card, data, layout, unit, element: card.querySelector(".chart") });
    this.isMap = data[0]?.type === "heatmap";
    this.isLog = layout.yaxis.type === "log" || layout.meta === "log";
    const reading = card.querySelector(".reading");
    this.follows = follows.map(({ name, colour, values }) => {
      const label = Object.assign(added(reading, "span"), { title: name });
      const dot = Object.assign(added(this.element.parentNode, "div", "dot"), { hidden: true });
      label.style.color = dot.style.background = this.isMap ? "#c8372d" : colour;
      return { values: unpack(values), label, dot };
    });
    if (follows.length) this.cursor = added(this.element.parentNode, "div", "cursor");
  }

  async draw() {
    if (this.isStarted) return;
    this.isStarted = true;
    // On a touch screen a drag must scroll the page.
    if (matchMedia("(pointer: coarse)").matches) this.layout.dragmode = false;
    const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["toImage", "resetScale2d"]] };
    await Plotly.newPlot(this.element, this.data, this.layout, config);
    this.isDrawn = true;
    this.element.on("plotly_afterplot", () => this.placeCursor());
    this.placeCursor();
  }

  /** `place` holds the value on each of the motion's axes. */
  show(pose, place) {
    Object.assign(this, { pose, place });
    this.follows.forEach(({ values, label }, index) => {
      const value = Math.abs(values[pose]) < 1e-10 && !this.isLog ? 0 : values[pose];
      label.textContent = written(value) + (index === this.follows.length - 1 ? ` ${this.unit}` : "");
    });
    this.placeCursor();
  }

  placeCursor() {
    if (!this.isDrawn || !this.cursor) return;
    const { xaxis, yaxis } = this.element._fullLayout;
    const pixel = (axis, value) => {
      const along = axis.d2p(value);
      return along >= -1 && along <= axis._length + 1 ? axis._offset + along : null;
    };
    const left = pixel(xaxis, this.place[0]);
    this.cursor.hidden = left === null;
    Object.assign(this.cursor.style, { left: `${left}px`, top: `${yaxis._offset}px`, height: `${yaxis._length}px` });
    for (const { values, dot } of this.follows) {
      const value = this.isMap ? this.place[1] : values[this.pose];
      const top = Number.isFinite(value) ? pixel(yaxis, value) : null;
      dot.hidden = left === null || top === null;
      Object.assign(dot.style, { left: `${left}px`, top: `${top}px` });
    }
  }
}
