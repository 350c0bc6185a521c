"""A scene's bounding box, and its standard camera views."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.mechanism import Mechanism
from mbkin.model.wheels import to_iso
from mbkin.report import style
from mbkin.report.style import Json

# Eye directions as forward, left and up. A turntable cannot look straight down, so the top view is slightly tilted.
_EYES = {"3D": (0.80, 0.42, 0.43), "Front": (1, 0, 0), "Side": (0, -1, 0), "Top": (0, -1e-4, 1)}
_DISTANCE = 6.0  # the projection is parallel, so this only keeps the eye outside the box


def up_of(mechanism: Mechanism) -> Array:
    return to_iso(mechanism.vehicle.axes)[2]


def _xyz(vector: Array) -> Json:
    return dict(zip("xyz", map(float, vector), strict=True))


class BoundingBox(NamedTuple):
    """`to_iso` takes the model's axes to forward, left and up. `outline` has outermost points of the contents."""

    low: Array
    high: Array
    to_iso: Array
    unit: str
    outline: Array

    @property
    def _mirror(self) -> Array:
        """Left-handed axes would show a mirror image, unless the lateral one is drawn backwards."""
        return 1 - 2 * np.abs(self.to_iso[1]) * (np.linalg.det(self.to_iso) < 0)

    def views(self) -> dict[str, Json]:
        """Each view's camera, the box's proportions, and the half width and half height that its contents take up."""
        sides = (self.high - self.low) / (self.high - self.low).max()
        corners = self._mirror * (self.outline - (self.low + self.high) / 2) / (self.high - self.low).max()
        up, views = self.to_iso[2], {}
        is_on_the_right = self.to_iso[1] @ (self.low + self.high) < -0.2 * abs(self.to_iso[1] @ (self.high - self.low))
        for name, (forward, left, above) in _EYES.items():
            in_iso = np.array([forward, -left if is_on_the_right and name == "3D" else left, above])
            eye = self._mirror * (in_iso @ self.to_iso)
            eye /= np.linalg.norm(eye)
            across = np.cross(up, eye) / np.linalg.norm(np.cross(up, eye))
            camera = {"eye": _xyz(_DISTANCE * eye), "up": _xyz(up), "center": _xyz(np.zeros(3))}
            views[name] = {
                "camera": camera | {"projection": {"type": "orthographic"}},
                "sides": _xyz(sides),
                "extent": np.abs(corners @ np.array([across, np.cross(eye, across)]).T)
                .max(axis=0, initial=0.03)
                .tolist(),
                "hidden": [axis for axis, along in zip("xyz", eye, strict=True) if abs(along) > 0.99 or name == "3D"],
            }
        return views

    def settings(self, view: Json, width_to_height: float = 1.3) -> Json:
        """The keys of plotly's layout that turn to a view. A parallel projection shows two units of height."""
        zoom = 0.8 / max(view["extent"][0] / width_to_height, view["extent"][1])
        sides = {axis: zoom * side for axis, side in view["sides"].items()}
        return {"camera": view["camera"], "aspectratio": sides}

    def scene(self, view: Json) -> Json:
        """Fixed ranges in true proportion, so that nothing but the mechanism moves."""
        scene = {"aspectmode": "manual", "dragmode": "turntable" if self.to_iso[2, 2] > 0 else "orbit"}
        axes = {
            f"{name}axis": {
                "range": [float(low), float(high)][:: int(way)],
                "title": {"text": f"{name} [{self.unit}]", "font": {"size": 11}},
                "tickfont": {"size": 10},
                "nticks": 2 + round(6 * view["sides"][name]),
                "gridcolor": "#dde3e9",
                "zerolinecolor": "#c3cbd3",
                "showspikes": False,
                "exponentformat": "e",
                "color": style.MUTED,
            }
            for name, low, high, way in zip("xyz", self.low, self.high, self._mirror, strict=True)
        }
        return scene | axes | self.settings(view)


def bounding_box(clouds: Sequence[Array], mechanism: Mechanism) -> BoundingBox:
    ways = np.array([*product((-2, -1, 0, 1, 2), repeat=3)]).T
    points = np.vstack(
        [cloud[np.unique((cloud @ ways).argmax(axis=0))] for cloud in clouds if len(cloud)] or [np.zeros(3)]
    )
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.03 * ((high - low).max() or 1.0)
    return BoundingBox(low - margin, high + margin, to_iso(mechanism.vehicle.axes), mechanism.units.length, points)
