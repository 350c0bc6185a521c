const SECONDS_A_SWEEP = 3;
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

async function unzipPlotly(holder) {
  const stream = new Blob([bytesOf(holder.textContent)]).stream().pipeThrough(new DecompressionStream("gzip"));
  added(document.head, "script").textContent = await new Response(stream).text();
}

/** The sliders and the play button, which move the 3D view and every chart's cursor. */
class Player {
  constructor(scene, viewer, charts) {
    Object.assign(this, { scene, viewer, charts, inputs: all(".sliders input") });
    const length = scene.sliders[0].values.length;
    this.inputs.forEach((input, axis) => {
      input.value = axis ? Math.floor(scene.start / length) : scene.start % length;
      input.addEventListener("input", () => {
        if (!axis) this.pause();
        this.update();
      });
    });
    byId("play").addEventListener("click", () => (this.request ? this.pause() : this.play()));
  }

  update() {
    const { sliders, warnings, others } = this.scene;
    const indices = this.inputs.map((input) => input.valueAsNumber);
    this.pose = indices[0] + (indices[1] ?? 0) * sliders[0].values.length;
    this.inputs.forEach((input, axis) => {
      input.ariaValueText = input.nextElementSibling.textContent = sliders[axis].labels[indices[axis]];
    });
    byId("others").textContent = others[this.pose];
    Object.assign(byId("warning"), { textContent: warnings[this.pose], hidden: !warnings[this.pose] });
    const place = indices.map((index, axis) => sliders[axis].values[index]);
    for (const chart of this.charts) chart.show(this.pose, place);
    this.redraw();
  }

  /** One redraw at a time, of the newest pose, so that a slow machine skips poses and does not lag. */
  async redraw() {
    if (this.isBusy) return;
    this.isBusy = true;
    while (this.drawn !== this.pose) {
      const pose = this.pose;
      await (this.drawn === undefined ? this.viewer.draw(pose) : this.viewer.show(pose));
      await new Promise(requestAnimationFrame);
      document.body.dataset.pose = this.drawn = pose;
    }
    this.isBusy = false;
  }

  /** A driver's sweep goes there and back. Time, and a list of rows, only go forward. */
  play() {
    const [input] = this.inputs;
    const last = Number(input.max);
    const [from, started] = [input.valueAsNumber, performance.now()];
    const step = () => {
      const gone = Math.floor(from + ((performance.now() - started) / 1000 / SECONDS_A_SWEEP) * last);
      const index = this.scene.returns ? last - Math.abs((gone % (2 * last)) - last) : gone % (last + 1);
      if (index !== input.valueAsNumber) {
        input.value = index;
        this.update();
      }
      this.request = requestAnimationFrame(step);
    };
    byId("play").textContent = "Pause";
    step();
  }

  pause() {
    cancelAnimationFrame(this.request);
    this.request = null;
    byId("play").textContent = "Play";
  }
}

if (byId("zipped")) await unzipPlotly(byId("zipped"));
const data = JSON.parse(byId("data").textContent);
const viewer = new Viewer(byId("view"), data.viewer);
const charts = all("figure").map((card, index) => new Chart(card, data.charts[index]));
new Player(data.viewer, viewer, charts).update();

for (const chart of charts) {
  const drawIfNear = (entries) => entries.some((entry) => entry.isIntersecting) && chart.draw();
  new IntersectionObserver(drawIfNear, { rootMargin: "400px" }).observe(chart.card);
}
addEventListener("beforeprint", () => charts.forEach((chart) => chart.draw()));
for (const button of all("[data-view]")) button.addEventListener("click", () => viewer.turnTo(button.dataset.view));
for (const button of all("[data-section]")) {
  button.addEventListener("click", () => all("section")[button.dataset.section].scrollIntoView());
}
