/** The 3D view. Each vertex rides on a carrier, and each pose gives every carrier a 3 x 4 transform. */
class Viewer {
  constructor(element, scene) {
    this.element = element;
    this.scene = scene;
    this.transforms = unpack(scene.transforms);
    this.layers = scene.layers.map((layer) => ({ vertices: unpack(layer.vertices), carriers: unpack(layer.carriers) }));
    this.moving = [...this.layers.keys()].filter((index) => this.layers[index].carriers.some(Boolean));
  }

  placed({ vertices, carriers }, pose) {
    const t = this.transforms;
    const first = pose * (t.length / this.scene.warnings.length);
    const [x, y, z] = [0, 4, 8].map((row) =>
      Float64Array.from(carriers, (carrier, v) => {
        const at = first + 12 * carrier + row;
        return t[at] * vertices[3 * v] + t[at + 1] * vertices[3 * v + 1] + t[at + 2] * vertices[3 * v + 2] + t[at + 3];
      }),
    );
    return { x, y, z };
  }

  async draw(pose) {
    const { layers, labels, paths, layout } = this.scene;
    const meshes = layers.map(({ look, i, j, k, labels: own }, index) => ({
      ...look, i, j, k,
      ...this.placed(this.layers[index], pose),
      hovertext: Array.from(unpack(own), (label) => labels[label]),
    }));
    const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "pan3d", "tableRotation", "orbitRotation"]] };
    await Plotly.newPlot(this.element, [...meshes, ...paths], layout, config);
    await this.turnTo(this.scene.opening);
  }

  /** A parallel projection shows two units of height, so the box is scaled to fit. */
  turnTo(name) {
    const { camera, sides, extent, hidden } = this.scene.views[name];
    const { clientWidth: width, clientHeight: height } = this.element;
    const [across, up] = name === "3D" ? [24, 80] : [130, 170]; // pixels for the legend and labels
    const zoom = Math.max(0.1, Math.min((width - across) / extent[0], (height - up) / extent[1]) / height);
    const update = { "scene.camera": structuredClone(camera), "scene.aspectratio": {} };
    for (const axis of "xyz") {
      update["scene.aspectratio"][axis] = zoom * sides[axis];
      update[`scene.${axis}axis.visible`] = !hidden.includes(axis);
    }
    return Plotly.relayout(this.element, update);
  }

  async show(pose) {
    const placed = this.moving.map((index) => this.placed(this.layers[index], pose));
    const [x, y, z] = [..."xyz"].map((axis) => placed.map((layer) => layer[axis]));
    const live = this.element._fullLayout.scene._scene;
    if (!live?.glplot) return; // there is no WebGL, and plotly says so
    // plotly records the camera only once a drag ends, so a redraw in mid-drag would snap it back.
    Object.assign(this.element.layout.scene, { camera: live.getCamera(), aspectratio: live.glplot.getAspectratio() });
    // A redraw also sets the turntable upright, which ignores the mouse for half a second: while playing, for good.
    live.updateFx = () => {};
    try {
      await Plotly.restyle(this.element, { x, y, z }, this.moving);
    } finally {
      delete live.updateFx;
    }
  }
}
