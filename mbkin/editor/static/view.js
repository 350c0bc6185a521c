import { THREE, OrbitControls } from "nicegui-scene";

// Eye directions as forward, left and up.
const EYES = { "3D": [0.8, 0.42, 0.43], Front: [1, 0, 0], Side: [0, -1, 0], Top: [0, -1e-4, 1] };
const COLOURS = { "steering axis": "#c8372d", "front view": "#1b9470", "side view": "#8a5cb8" };
const KEYS = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ARROW = 70; // pixels, for the greatest sensitivity

const vector = (xyz) => new THREE.Vector3(...xyz);

function unpack(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = letters.charCodeAt(index);
  return new Type(bytes.buffer);
}

/** The unit vector along the axis that a direction is nearest to. */
function nearestAxis(direction) {
  const parts = direction.toArray();
  const most = Math.max(...parts.map(Math.abs));
  const index = parts.findIndex((part) => Math.abs(part) === most);
  return new THREE.Vector3().setComponent(index, Math.sign(parts[index]));
}

/** The meshes are three.js's. Handles, lines and labels are SVG over them, so they are never hidden. */
export default {
  template: `
    <div class="view">
      <canvas ref="canvas"></canvas>
      <svg>
        <g v-for="own in lines" :stroke="own.colour" :fill="own.colour">
          <line v-for="start in own.starts" :x1="start.x" :y1="start.y" :x2="own.end.x" :y2="own.end.y" class="construction"/>
          <circle v-if="own.label" :cx="own.end.x" :cy="own.end.y" r="4"/>
          <text v-if="own.label" :x="own.end.x + 7" :y="own.end.y - 6">{{ own.label }}</text>
        </g>
        <marker id="tip" viewBox="0 -3 7 6" refX="6" markerWidth="4" orient="auto"><path d="M0,-3L7,0L0,3" fill="#e0261a"/></marker>
        <line v-for="own in arrows" :x1="own.from.x" :y1="own.from.y" :x2="own.to.x" :y2="own.to.y" class="arrow" marker-end="url(#tip)"/>
        <circle v-for="own in handles" :key="own.name" :cx="own.x" :cy="own.y" r="5.5" :data-point="own.name"
          :class="['handle', {chosen: own.name === chosen}]" @pointerdown="grab($event, own.name)"
          @pointermove="pull" @pointerup="release" @pointercancel="release" @pointerenter="hovered = own.name" @pointerleave="hovered = ''"/>
        <text v-for="own in handles.filter((own) => own.name === chosen || own.name === hovered)" :x="own.x + 10" :y="own.y - 9" class="name">{{ own.name }}</text>
        <g v-for="own in triad" class="triad"><line x1="34" :y1="size.y - 34" :x2="34 + 22 * own.x" :y2="size.y - 34 + 22 * own.y"/>
          <text :x="30 + 29 * own.x" :y="size.y - 30 + 29 * own.y">{{ own.name }}</text></g>
      </svg>
      <div class="buttons">
        <button v-for="name in views" :class="{on: name === view}" @click="turnTo(name)">{{ name }}</button>
        <span></span>
        <button v-for="kind in kinds" :class="{on: drawn[kind]}" @click="drawn[kind] = !drawn[kind]; draw()">{{ kind }}</button>
      </div>
      <p class="hint">{{ caption || hint }}</p>
    </div>`,
  data: () => ({
    views: Object.keys(EYES), view: "3D", chosen: "", hovered: "", caption: "", hint: "", size: { x: 0, y: 0 },
    drawn: { "steering axis": true, "front view": true, "side view": false }, kinds: [], handles: [], lines: [], arrows: [], triad: [],
  }),

  mounted() {
    this.queue = [];
    this.meshes = [];
    this.gradients = [];
    this.world = new THREE.Group();
    this.world.matrixAutoUpdate = false;
    this.scene = new THREE.Scene().add(this.world, new THREE.AmbientLight("white", 1.9));
    this.camera = new THREE.OrthographicCamera();
    this.camera.up.set(0, 0, 1);
    this.scene.add(this.camera.add(new THREE.DirectionalLight("white", 1.3).translateX(0.3)));
    this.camera.add(this.camera.children[0].target.translateZ(-2));
    this.controls = new OrbitControls(this.camera, this.$refs.canvas);
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => this.draw());
    try {
      this.renderer = new THREE.WebGLRenderer({ canvas: this.$refs.canvas, alpha: true, antialias: devicePixelRatio < 1.5 });
      this.renderer.setPixelRatio(devicePixelRatio);
    } catch {
      this.caption = "This browser has no WebGL, so only the points are drawn.";
    }
    new ResizeObserver(() => this.picture && this.turnTo(this.view)).observe(this.$el);
    addEventListener("keydown", this.key);
    addEventListener("mbkin:row", ({ detail }) => (this.chosen = this.picture?.handles.find((own) => own.row === detail)?.name));
  },

  methods: {
    /** Everything from the server comes here, and goes on to the charts and the table as an event. */
    announce(part, data) {
      if (part === "picture") this.take(data);
      if (part === "busy") [this.gradients, this.caption] = [[], ""];
      if (part === "arrows") [this.gradients, this.caption] = [data.arrows ?? [], data.caption];
      if (part === "arrows" && this.gradients.length) this.draw();
      dispatchEvent(new CustomEvent(`mbkin:${part}`, { detail: data }));
    },

    take(picture) {
      const isNew = picture.handles.length !== this.picture?.handles.length;
      this.picture = picture;
      this.kinds = Object.keys(COLOURS).filter((kind) => picture.constructions.some((own) => own.kind === kind));
      this.hint = `Drag a point; with Shift, along one axis. Arrow keys move it ${picture.step} ${picture.unit}.`;
      this.toIso = new THREE.Matrix3().set(...picture.toIso.flat());
      this.world.matrix.setFromMatrix3(this.toIso);
      this.world.matrixWorldNeedsUpdate = true;
      for (const mesh of this.meshes.splice(picture.layers.length)) mesh.removeFromParent().geometry.dispose();
      picture.layers.forEach(({ color, opacity, vertices, triangles }, index) => {
        const material = () => new THREE.MeshLambertMaterial({ flatShading: true, side: THREE.DoubleSide, forceSinglePass: true });
        const mesh = (this.meshes[index] ??= new THREE.Mesh(undefined, material()));
        mesh.geometry.dispose();
        mesh.geometry = new THREE.BufferGeometry().setIndex(new THREE.BufferAttribute(unpack(triangles, Uint32Array), 1));
        mesh.geometry.setAttribute("position", new THREE.BufferAttribute(unpack(vertices, Float32Array), 3));
        mesh.material.needsUpdate = mesh.material.transparent !== opacity < 1;
        mesh.material.setValues({ color, opacity, transparent: opacity < 1, depthWrite: opacity === 1 });
        mesh.frustumCulled = false;
        this.world.add(mesh);
      });
      if (isNew) this.turnTo(this.flatView() ?? this.view);
      this.draw();
    },

    flatView() {
      const size = new THREE.Box3().setFromPoints(this.picture.handles.map(({ at }) => this.inIso(at))).getSize(new THREE.Vector3());
      return ["Front", "Side", "Top"][size.toArray().findLastIndex((side) => side < 1e-6 * size.length())];
    },

    inIso(xyz) {
      return vector(xyz).applyMatrix3(this.toIso);
    },

    /** Look from one side, and fit what there is to the panel. */
    turnTo(name) {
      const { camera, controls } = this;
      const { clientWidth: x, clientHeight: y } = this.$el;
      [this.view, this.size] = [name, { x, y }];
      this.renderer?.setSize(x, y, false);
      const box = new THREE.Box3().setFromObject(this.world);
      const reach = 3 * box.getSize(new THREE.Vector3()).length();
      box.getCenter(controls.target);
      camera.position.copy(vector(EYES[name]).setLength(reach).add(controls.target));
      camera.lookAt(controls.target);
      camera.updateMatrixWorld();
      const seen = new THREE.Box3();
      for (const mesh of this.meshes) {
        const toEye = camera.matrixWorldInverse.clone().multiply(this.world.matrix);
        seen.union(new THREE.Box3().setFromBufferAttribute(mesh.geometry.attributes.position.clone().applyMatrix4(toEye)));
      }
      const [middle, size] = [seen.getCenter(new THREE.Vector3()), seen.getSize(new THREE.Vector3())];
      const half = Math.max(size.x / (x - 60), size.y / (y - 110)) / 2;
      const sides = { left: middle.x - half * x, right: middle.x + half * x, bottom: middle.y - half * y, top: middle.y + half * y };
      Object.assign(camera, sides, { near: 0, far: 2 * reach, zoom: 1 }).updateProjectionMatrix();
      controls.enableRotate = name === "3D";
      controls.mouseButtons.LEFT = name === "3D" ? THREE.MOUSE.ROTATE : THREE.MOUSE.PAN;
      controls.update();
      this.draw();
    },

    onScreen(xyz) {
      const { x, y } = this.inIso(xyz).project(this.camera);
      return { x: ((1 + x) * this.size.x) / 2, y: ((1 - y) * this.size.y) / 2 };
    },

    /** The move in the model's axes that is so many pixels to the right and up. */
    inModel(right, up) {
      const scale = (this.camera.right - this.camera.left) / this.camera.zoom / this.size.x;
      return new THREE.Vector3(right, up, 0).multiplyScalar(scale).applyQuaternion(this.camera.quaternion).applyMatrix3(this.toIso.clone().transpose());
    },

    draw() {
      this.frame ??= requestAnimationFrame(() => {
        this.frame = null;
        if (!this.picture) return;
        this.camera.updateMatrixWorld();
        this.renderer?.render(this.scene, this.camera);
        const places = Object.fromEntries(this.picture.handles.map(({ name, at }) => [name, at]));
        const length = this.inModel(ARROW, 0).length();
        const along = (start, way) => this.onScreen(vector(start).addScaledVector(vector(way), length).toArray());
        this.handles = Object.entries(places).map(([name, at]) => ({ name, ...this.onScreen(at) }));
        this.lines = this.picture.constructions.filter(({ kind }) => this.drawn[kind]).map(({ kind, starts, end, label }) => (
          { colour: COLOURS[kind], starts: starts.map(this.onScreen), end: this.onScreen(end), label }));
        this.arrows = this.gradients.filter((own) => own.name in places)
          .map((own) => ({ from: this.onScreen(places[own.name]), to: along(places[own.name], own.along) }))
          .filter(({ from, to }) => Math.hypot(to.x - from.x, to.y - from.y) > 5);
        const origin = this.onScreen([0, 0, 0]);
        this.triad = [..."xyz"].map((name, index) => {
          const tip = along([0, 0, 0], [0, 1, 2].map((other) => +(other === index)));
          return { name, x: (tip.x - origin.x) / ARROW, y: (tip.y - origin.y) / ARROW };
        }).filter(({ x, y }) => Math.hypot(x, y) > 0.1);
      });
    },

    choose(name) {
      this.chosen = name;
      document.activeElement?.blur();
      dispatchEvent(new CustomEvent("mbkin:chosen", { detail: this.picture.handles.find((own) => own.name === name).row }));
    },

    grab(event, name) {
      this.choose(name);
      this.grip = { name, x: event.clientX, y: event.clientY, hasMoved: false };
      event.target.setPointerCapture(event.pointerId);
    },

    pull(event, isFinal = false) {
      if (!this.grip) return;
      const [right, up] = [event.clientX - this.grip.x, this.grip.y - event.clientY];
      if (!(this.grip.hasMoved ||= Math.hypot(right, up) > 2)) return;
      const shift = this.inModel(right, up);
      if (event.shiftKey) shift.projectOnVector(nearestAxis(shift));
      const fine = this.picture.step / 10;
      this.send({ name: this.grip.name, shift: shift.toArray().map((part) => Math.round(part / fine) * fine), isFinal });
    },

    release(event) {
      this.pull(event, true);
      this.grip = null;
    },

    key(event) {
      if (event.target.closest?.("input, textarea, .q-slider, .q-dialog")) return;
      const letter = event.key.toLowerCase();
      if ((event.ctrlKey || event.metaKey) && "zy".includes(letter)) {
        this.$emit("go", letter === "z" && !event.shiftKey ? -1 : 1);
      } else if (event.key in KEYS && this.chosen && !this.grip) {
        const step = this.picture.step * (event.shiftKey ? 10 : event.altKey ? 0.1 : 1);
        this.send({ name: this.chosen, shift: nearestAxis(this.inModel(...KEYS[event.key])).multiplyScalar(step).toArray(), isFinal: true, isNudge: true });
      } else return;
      event.preventDefault();
    },

    /** One move is with the server at a time. A later step of a drag replaces one that still waits, and nudges add up. */
    send(move) {
      if (this.queue.at(-1)?.isFinal === false) this.queue.pop();
      if (move.isNudge && this.queue.at(-1)?.isNudge && this.queue.at(-1).name === move.name) {
        move.shift = vector(move.shift).add(vector(this.queue.pop().shift)).toArray();
      }
      this.queue.push(move);
      dispatchEvent(new CustomEvent("mbkin:busy"));
      if (!this.isWaiting) this.answered();
    },

    answered() {
      const move = this.queue.shift();
      this.isWaiting = Boolean(move);
      if (move) this.$emit("move", move);
    },
  },
};
