"""Bushings, elastic links and a rack mount, put into any layout's rigid model by the names of its points and links."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pydantic import Field

from mbkin.errors import InputError, listing, unknown_name
from mbkin.model.bushings import Bush
from mbkin.model.forces import Positive
from mbkin.schema import Frozen, FrozenDict, Named
from mbkin.suspension.layouts.builder import CHASSIS, ModelData

_PIVOTS = ("spherical", "spherical_translational", "universal", "revolute")
_ENDINGS = {
    **dict.fromkeys(("left", "right", "front", "rear"), ("",)),
    **dict.fromkeys(("fl", "fr"), ("_front", "")),
    **dict.fromkeys(("rl", "rr"), ("_rear", "")),
}
_RIGHT = ("_right", "_fr", "_rr")


class Compliance(Frozen):
    """`bushings` by their hardpoints, the axial rates of `links` by name, and the sideways rate of the `rack`'s mounts.

    A name with no side serves both sides, as mirror images. Forces and lengths are in the suspension's units.
    """

    bushings: Named[Bush] = Field(default_factory=FrozenDict)
    links: Named[Positive] = Field(default_factory=FrozenDict)
    rack: Positive | None = None


def _bare_names(name: str, has_sides: bool) -> list[str]:
    """The names that can refer to a point or a link, the most specific first."""
    stem, _, side = name.rpartition("_")
    return [name, *(stem + ending for ending in _ENDINGS.get(side, ()) if has_sides)]


def _matched(what: str, given: Mapping[str, Any], names: Iterable[str], has_sides: bool) -> dict[str, str]:
    """For each of the names that is meant, the key that it is given by."""
    choices = {name: _bare_names(name, has_sides) for name in names}
    for key in (key for key in given if not any(key in own for own in choices.values())):
        raise InputError(unknown_name(what, key, dict.fromkeys(own[-1] for own in choices.values())))
    return {name: keys[0] for name, own in choices.items() if (keys := [key for key in own if key in given])}


def _mirrored(bush: Bush) -> dict[str, Any]:
    """A bushing's keys for the other side. Its x and z axes are mirrored, so y and the turns about x and z reverse."""

    def reverse(rate: Any) -> Any:
        return tuple((-x, -y) for x, y in rate[::-1]) if isinstance(rate, tuple) else rate

    keys = dict(bush)
    for kind, signs in (("", (1, -1, 1)), ("rotational_", (-1, 1, -1))):
        keys[kind + "stiffness"] = [
            own if sign > 0 else reverse(own) for own, sign in zip(keys[kind + "stiffness"], signs, strict=True)
        ]
        keys[kind + "preload"] = (np.multiply(keys[kind + "preload"], signs) + 0.0).tolist()
    for key in ("axis", "x_axis"):
        own = keys[key]
        keys[key] = {"y": "-y", "-y": "y"}.get(own, own) if own is None or len(own) != 3 else (own[0], -own[1], own[2])
    return keys


class _ComplianceBuilder:
    """By default a bushing's z is its arm's pivot line, or level and square to its link. Its x is along the link."""

    def __init__(self, model: ModelData, compliance: Compliance) -> None:
        self.model, self.has_sides = model, len(model.wheels) > 1
        joints = {name: joint for name, joint in model.joints.items() if "_guide" not in name}
        self.rods = [name for name, joint in joints.items() if joint["type"] == "distance"]
        self.pivots = [
            name
            for name, joint in joints.items()
            if joint["type"] in _PIVOTS and self._ends(name)[0] in model.points and not name.startswith("hub_")
        ]
        places = [
            *(end for rod in self.rods for end in self._ends(rod)),
            *(self._ends(name)[0] for name in self.pivots),
        ]
        self.keys = _matched("point for a bushing", compliance.bushings, places, self.has_sides)
        self.bushes = {point: compliance.bushings[key] for point, key in self.keys.items()}
        self.rates = {
            rod: compliance.links[key]
            for rod, key in _matched("link", compliance.links, self.rods, self.has_sides).items()
        }

    def _ends(self, joint: str) -> tuple[str, str]:
        at = self.model.joints[joint]["at"]
        return (at, at) if isinstance(at, str) else tuple(at)

    def _named(self, name: str, ending: str) -> str:
        """The name with an ending inserted before its side suffix."""
        stem = _bare_names(name, self.has_sides)[-1] if name.endswith((*_RIGHT, "_left", "_fl", "_rl")) else name
        return stem + ending + name.removeprefix(stem)

    def _line(self, start: str, end: str) -> Any:
        return np.subtract(self.model.points[end], self.model.points[start])

    def _across(self, start: str, end: str, is_right: bool) -> list[float]:
        across = np.cross((0, 0, 1), line := self._line(start, end))
        return (
            (across * (-1 if is_right else 1)).tolist()
            if np.linalg.norm(across) > 0.2 * np.linalg.norm(line)
            else [1.0, 0.0, 0.0]
        )

    def _body(self, name: str, *points: str) -> str:
        self.model.bodies.setdefault(name, {}).update(dict.fromkeys(points))
        return name

    def _join(self, point: str, bodies: tuple[str, str], axis: Any, x_axis: Any, name: str = "") -> None:
        """Join two bodies by the point's bushing, or else by a ball joint."""
        if point not in self.bushes:
            return self.model.add_joint(name or point, "spherical", bodies, point)
        bush, is_mirrored = self.bushes[point], point.endswith(_RIGHT) and self.keys[point] != point
        keys = _mirrored(bush) if is_mirrored else dict(bush)
        for key in (key for key in ("axis", "x_axis") if isinstance(keys[key], tuple) and len(keys[key]) == 2):
            side = point.removeprefix(_bare_names(point, self.has_sides)[-1])
            keys[key] = [own + side * (own + side in self.model.points) for own in keys[key]]
        keys |= {
            "axis": keys["axis"] or axis,
            "x_axis": keys["x_axis"] or (x_axis if not keys["axis"] or _is_asymmetric(bush) else None),
        }
        self.model.forces[self._named(name or point, "_bush")] = {
            "type": "bushing",
            "bodies": bodies,
            "at": point,
            **keys,
        }

    def _add_elastic_rod(self, rod: str, bodies: Iterable[str], ends: Iterable[str]) -> None:
        points = [*map(".".join, zip(bodies, ends, strict=True))]
        self.model.forces[rod] = {"type": "elastic_rod", "points": points, "stiffness": self.rates[rod]}

    def _link(self, rod: str) -> None:
        (first, second), (inner, outer) = self.model.joints[rod]["bodies"], self._ends(rod)
        del self.model.joints[rod]
        if not self.bushes.keys() & {inner, outer}:
            return self._add_elastic_rod(rod, (first, second), (inner, outer))
        near = far = self._body(rod, inner, outer)
        if rod in self.rates:  # its two ends slide on each other
            far = self._body(self._named(rod, "_end"), inner, outer)
            self.model.add_joint(self._named(rod, "_slide"), "prismatic", (near, far), outer, axis=(inner, outer))
            self._add_elastic_rod(rod, (near, far), (inner, outer))
        for point, bodies in ((inner, (first, near)), (outer, (far, second))):
            self._join(point, bodies, self._across(inner, outer, point.endswith(_RIGHT)), (inner, outer))

    def _wishbone(self, legs: list[str]) -> None:
        model, (front, outer), (rear, _) = self.model, *map(self._ends, legs)
        if stretched := self.rates.keys() & legs:
            raise InputError(
                f"an arm with a bushing is one rigid part, so put the give of {listing(stretched)} into the bushing"
            )
        arm = self._named(outer, "").replace("_outer", "").replace("_axle", "")
        carrier = model.joints[legs[0]]["bodies"][1]
        guides = [name for name, joint in model.joints.items() if "_guide" in name and arm in joint["bodies"]]
        for name in (*legs, *guides):
            del model.joints[name]
        for name in guides:
            model.bodies[arm].pop(name, None)
        model.joints.pop(outer, None)
        self._body(arm, front, rear, outer)
        for point, bodies in ((front, (CHASSIS, arm)), (rear, (CHASSIS, arm)), (outer, (arm, carrier))):
            self._join(point, bodies, (rear, front), (point if point != outer else front, outer))
        if not self.bushes.keys() & {front, rear}:
            model.joints[rear] |= {"type": "spherical_translational", "axis": (front, rear)}

    def _strut(self, name: str) -> None:
        """Give a strut a sliding rod and a top-mount bushing, which carries the spring and the damper."""
        model, (top, lower), carrier = self.model, self._ends(name), self.model.joints[name]["bodies"][1]
        rod = self._body(self._named(name, "_rod"), top, lower)
        model.add_joint(name, "prismatic", (rod, carrier), lower, axis=(lower, top))
        self._join(top, (CHASSIS, rod), (lower, top), "x")
        for measure in (own for own in model.measures.values() if own["type"] == "distance"):
            measure["points"] = [f"{rod}.{top}" if end == f"{CHASSIS}.{top}" else end for end in measure["points"]]

    def _pivot(self, name: str, axes: Mapping[Any, Any]) -> None:
        joint, (point, other) = self.model.joints[name], self._ends(name)
        if point != other:
            return self._strut(name)
        del self.model.joints[name]
        axis = axes.get(joint["bodies"]) or joint.get("axes", ["y"])[0]
        offsets = [self._line(point, own) for own in self.model.bodies[joint["bodies"][1]] if own in self.model.points]
        along = (
            self._line(*axis)
            if isinstance(axis, tuple)
            else np.eye(3)["xyz".index(axis)]
            if isinstance(axis, str)
            else axis
        )
        furthest = max(
            [*offsets, np.array([1e-9, 1e-10, 0.0])], key=lambda own: float(np.linalg.norm(np.cross(own, along)))
        )
        self._join(point, joint["bodies"], axis, furthest.tolist())

    def fit(self) -> None:
        meeting, joints = defaultdict(list), self.model.joints
        axes = {joints[name]["bodies"]: joints[name]["axis"] for name in self.pivots if "axis" in joints[name]}
        for rod in self.rods:
            meeting[self._ends(rod)[1]].append(rod)
        for legs in meeting.values():
            if len(legs) == 2 and self.bushes.keys() & {end for leg in legs for end in self._ends(leg)}:
                self._wishbone(legs)
            else:
                for rod in (rod for rod in legs if rod in self.rates or self.bushes.keys() & self._ends(rod)):
                    self._link(rod)
        for name in (name for name in self.pivots if name in joints and self._ends(name)[0] in self.bushes):
            self._pivot(name, axes)


def _is_asymmetric(bush: Bush) -> bool:
    return any(
        own[0] != own[1] or isinstance(own[0], tuple) or ("preload" in key and any(own[:2]))
        for key, own in bush
        if "axis" not in key
    )


def _mount_rack(model: ModelData, rate: float) -> None:
    """Let the rack's housing slide sideways on the chassis, against a bushing of this rate."""
    guides = [name for name, joint in model.joints.items() if name.startswith("rack") and joint["type"] == "prismatic"]
    if not guides:
        raise InputError("there is no rack, so it has no mounts. Leave out their rate.")
    for guide in guides if len(guides) == 1 else [name for name in guides if "rear" not in name]:
        housing, mount = guide.replace("guide", "housing"), guide.replace("guide", "mount")
        model.add_local_point(housing, guide, model.bodies[CHASSIS][guide])
        model.joints[guide]["bodies"] = housing, model.joints[guide]["bodies"][1]
        model.add_joint(housing, "prismatic", (CHASSIS, housing), guide, axis="y")
        model.forces[mount] = {
            "type": "bushing",
            "bodies": (CHASSIS, housing),
            "at": guide,
            "stiffness": (0, rate, 0),
            "axis": "z",
            "x_axis": "x",
        }


def make_compliant(model: ModelData, compliance: Compliance) -> None:
    if not (compliance.bushings or compliance.links or compliance.rack):
        raise InputError("the compliance is empty. Give it bushings, links or a rack.")
    _ComplianceBuilder(model, compliance).fit()
    if compliance.rack:
        _mount_rack(model, compliance.rack)
