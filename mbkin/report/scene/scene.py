"""One or more designs in a 3D view, in the poses that are shown."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.kinematics.result import Result
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.report import decimation, style
from mbkin.report.points import point_addresses
from mbkin.report.scene.camera import BoundingBox, bounding_box, up_of
from mbkin.report.scene.parts import MeshPart, PartBuilder
from mbkin.report.scene.paths import path_traces
from mbkin.report.scene.poses import Poses
from mbkin.report.style import Json
from mbkin.report.sweep_axes import SweepAxes
from mbkin.report.text import plain

_TRANSFORMS = 7000  # poses × carriers on a page
_LEAST_POSES = 9
_PATH_POINTS = 6000
_BODY_COLOURS = (style.BLUE, style.GREEN, style.PURPLE, "#3aa7c9", "#c9578f")
_COLOURS = {
    "road": "#b9c4ae",
    "ground": "#9aa5b0",
    "skins": "#6f9fcb",
    "rods": "#f0a030",
    "joints": "#39434e",
    "springs": "#d9b321",
    "dampers": "#d6483c",
    "lengths": "#a8442f",
    "wheels": "#4a545e",
    "rims": "#7d8893",
}
_OPACITY = {"road": 0.3, "skins": 0.14, "wheels": 0.22}
_LEGEND = {"road": "ground", "skins": "bodies", "rims": "wheels"}
# The epsilons are absolute, and would take the triangles of thin bars for degenerate.
_LIGHT = {"ambient": 0.78, "diffuse": 0.45, "specular": 0.2, "facenormalsepsilon": 0, "vertexnormalsepsilon": 0}


class SceneModel(NamedTuple):
    """A design, as drawn if it has no `result`. A `colour` replaces the colours of all its parts."""

    mechanism: Mechanism
    result: Result | None = None
    name: str = ""
    colour: str = ""
    is_translucent: bool = False


class Layer(NamedTuple):
    """The parts that look alike, as one mesh. Each vertex has the index of its carrier and of its label."""

    look: Json
    vertices: Array
    triangles: Array
    carriers: Array
    labels: Array


def _size(mechanism: Mechanism) -> float:
    drawing = linkage_of(mechanism).drawing
    points = np.reshape([point for own in drawing.points for point in own.values()], (-1, 3))
    return drawing.scale.length * max(float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0, 1.0)


def _look(model: SceneModel, part: MeshPart) -> tuple[str, str, float]:
    """A part's entry in the legend, its colour and its opacity."""
    opacity = _OPACITY.get(part.kind, 1.0)
    if model.colour:
        return model.name, model.colour, min(0.6 * opacity, 0.3) if model.is_translucent or opacity < 1 else 1.0
    colour = _COLOURS.get(part.kind) or _BODY_COLOURS[(part.carrier - 1) % len(_BODY_COLOURS)]
    return _LEGEND.get(part.kind, part.kind), colour, opacity


class Scene:
    """The 3D view's data. `across` and `down` index the sweep's axes, and `transforms` is (poses, carriers, 3, 4)."""

    def __init__(self, models: Sequence[SceneModel], sweep: SweepAxes, most_poses: int) -> None:
        self.models, self.sweep = models, sweep
        first = models[0].mechanism
        self._size = _size(first)
        bar_radius = min(0.0085 * self._size, 0.03 * linkage_of(first).drawing.scale.length)
        # Where designs coincide, surfaces of one thickness would flicker through each other.
        self._builders = [PartBuilder(a.mechanism, bar_radius * 0.86**i, up_of(first)) for i, a in enumerate(models)]
        carriers = sum(len(builder.carriers) for builder in self._builders)
        self.down, self.across = self._choose(min(most_poses, max(_LEAST_POSES, _TRANSFORMS // carriers)))
        self.rows = sweep.rows[np.ix_(self.down, self.across)].ravel()
        self.labels: dict[str, int] = {}
        self.layers = list(self._layers())
        self.transforms = np.concatenate([*map(self._transforms, models, self._builders)], axis=1)
        self.paths = list(self._paths())

    def _choose(self, most: int) -> tuple[Array, Array]:
        lines, length = self.sweep.rows.shape
        if lines == 1:
            return np.zeros(1, dtype=int), decimation.uniform_rows(self.sweep.solved, most)
        down = decimation.uniform_indices(lines, max(3, int((most / 3) ** 0.5)) | 1 if lines * length > most else lines)
        return down, decimation.uniform_indices(length, (most // len(down) - 1) | 1)  # odd counts keep the middle

    def _layers(self) -> Iterator[Layer]:
        first_carrier, listed = 0, set()
        for model, builder in zip(self.models, self._builders, strict=True):
            alike: dict[tuple[str, str, float], list[MeshPart]] = {}
            for part in builder.parts:
                alike.setdefault(_look(model, part), []).append(part)
            for (name, colour, opacity), parts in alike.items():
                look = {"type": "mesh3d", "name": plain(name), "color": colour, "opacity": opacity, "hoverinfo": "text"}
                look |= {"legendgroup": name, "showlegend": name not in listed, "lighting": _LIGHT}
                if parts[0].kind in ("skins", "road"):
                    look["hoverinfo"] = "skip"
                listed.add(name)
                yield self._layer(look, parts, first_carrier, f"{model.name}\n" if model.name else "")
            first_carrier += len(builder.carriers)

    def _layer(self, look: Json, parts: list[MeshPart], first_carrier: int, heading: str) -> Layer:
        counts = [len(part.mesh.vertices) for part in parts]
        texts = (plain(heading + part.label).replace("\n", "<br>") for part in parts)
        return Layer(
            look,
            np.vstack([part.mesh.vertices for part in parts]),
            np.vstack([part.mesh.triangles + at for part, at in zip(parts, np.cumsum([0, *counts]), strict=False)]),
            np.repeat([first_carrier + part.carrier for part in parts], counts),
            np.repeat([self.labels.setdefault(text, len(self.labels)) for text in texts], counts),
        )

    def _transforms(self, model: SceneModel, builder: PartBuilder) -> Array:
        poses = Poses(model.mechanism, model.result, self.rows)
        transforms = np.stack([carrier(poses) for carrier in builder.carriers], axis=1)
        # A row that was not solved has no pose, so all but the ground shrinks to a point and is not seen.
        transforms[~poses.solved, 1:] = np.column_stack([np.zeros((3, 3)), poses.linkage.drawing.scale.centre])
        return transforms

    def _paths(self) -> Iterator[Json]:
        for model in self.models:
            if model.result is not None:
                most = _PATH_POINTS // len(self.models)
                traces = path_traces(model.result, self.sweep, model.colour or style.RED, self._size, most)
                for index, trace in enumerate(traces):
                    group = model.name if model.colour else "paths"
                    yield trace | {"name": "paths", "legendgroup": group, "showlegend": not (index or model.colour)}

    def vertices(self, layer: Layer, pose: int) -> Array:
        own = self.transforms[pose, layer.carriers]
        return np.einsum("vij,vj->vi", own[:, :, :3], layer.vertices) + own[:, :, 3]

    @cached_property
    def box(self) -> BoundingBox:
        clouds = [self.vertices(layer, pose) for layer in self.layers for pose in range(len(self.rows))]
        clouds += [np.column_stack([path[axis] for axis in "xyz"]) for path in self.paths]
        return bounding_box([cloud[np.isfinite(cloud[:, 0])] for cloud in clouds], self.models[0].mechanism)

    @cached_property
    def start(self) -> int:
        """The pose to open on: the solved one nearest to the drawing, or where rows follow time, the first."""
        solved, drawing = self.sweep.solved[self.rows], linkage_of(self.models[0].mechanism).drawing
        if not self.sweep.axes[0].drivers:
            return int(solved.argmax())
        moves = self.transforms[:, : len(drawing.bodies)] - np.eye(3, 4)
        shifts = moves @ np.append(drawing.scale.centre, 1.0) / self._size
        distances = np.square(moves[..., :3]).sum(axis=(1, 2, 3)) + np.square(shifts).sum(axis=(1, 2))
        return int(np.where(solved, distances, np.inf).argmin())

    @cached_property
    def opening(self) -> str:
        """The view to open on: square to a mechanism that stays in a coordinate plane."""
        places: list[Array] = []
        for model in self.models:
            places += map(Poses(model.mechanism, model.result, self.rows).point, point_addresses(model.mechanism))
        points = np.reshape(places, (-1, 3))
        points = points[np.isfinite(points[:, 0])]
        is_flat = np.ptp(points @ self.box.to_iso.T, axis=0) < 1e-9 * self._size if len(points) else np.zeros(3)
        for joint in linkage_of(self.models[0].mechanism).joints.values() if is_flat.sum() == 2 else ():
            if joint.joint.type == "revolute":  # points on one line leave the plane to the hinges
                is_flat = is_flat * (np.abs(self.box.to_iso @ joint.frames[0][2]) > 0.5)
        return ("Front", "Side", "Top")[is_flat.argmax()] if is_flat.sum() == 1 else "3D"

    def warnings(self) -> list[str]:
        """Each pose's warning, which is empty if it was solved."""
        unsolved = [[n for n, own in self.sweep.results.items() if not own.solved[row]] for row in self.rows]
        named = len(self.sweep.results) > 1
        return [("Not solved" + (f": {', '.join(names)}" if named else "")) * bool(names) for names in unsolved]

    def layout(self) -> Json:
        legend = style.LEGEND | {"y": 0, "itemwidth": 30, "tracegroupgap": 0, "traceorder": "normal"}
        scene = self.box.scene(self.box.views()[self.opening])
        return style.layout(scene=scene, margin=dict.fromkeys("lrtb", 0), legend=legend, showlegend=True)
