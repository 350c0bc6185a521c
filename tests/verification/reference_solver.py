"""A slow, plain position solver for model files, which shares no code with mbkin.

It follows docs/model-format.md and the textbook joints. Every body's pose and every joint coordinate is an unknown. A
joint states the pose of its second frame in its first as a function of its coordinates, and the residual is the gap
between that pose and the bodies'. Gauss-Newton iteration with a finite-difference Jacobian closes the gaps, and the
drivers move in small steps. It does not handle singular poses, nor a projected angle that passes ±180°.

Arrays have a leading axis of trial poses, so that one evaluation gives a whole Jacobian.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ruamel.yaml import YAML
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

X, Y, Z = np.eye(3)
NAMED_DIRECTIONS = {"x": X, "y": Y, "z": Z, "-x": -X, "-y": -Y, "-z": -Z}
COORDINATES = {
    "fixed": (),
    "spherical": (),
    "revolute": ("turn",),
    "prismatic": ("slide",),
    "cylindrical": ("turn", "slide"),
    "planar": ("slide_x", "slide_y", "turn"),
    "screw": ("turn", "slide"),
    "universal": ("turn1", "turn2"),
    "constant_velocity": (),
    "distance": (),
    "revolute_spherical": ("turn",),
    "spherical_translational": ("slide",),
    "translational_distance": ("slide",),
    "point_on_curve": ("along",),
    "cam": (),
}
LARGEST_STEP = 0.1  # of a driver, in radians or sizes of the mechanism


class NoPoseError(Exception):
    """The iteration did not close the mechanism."""


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def unit(vector):
    return np.asarray(vector, dtype=float) / norm(vector)


def perpendicular_part(vector, axis):
    return unit(vector - axis * (vector @ axis))


def default_x(axis):
    return perpendicular_part(Y if abs(axis @ X) > np.cos(np.radians(26)) else X, axis)


def times(numbers, vector):
    return np.multiply.outer(numbers, vector)


def about(axis, angles):
    return Rotation.from_rotvec(times(angles, axis))


def from_euler_parameters(parameters):
    return Rotation.from_quat(np.roll(parameters, -1))


def frame_with(z, x):
    return Rotation.from_matrix(np.column_stack([x, np.cross(z, x), z]))


def shortest_rotation(start, end):
    normal = np.cross(start, end)
    return about(unit(normal), np.arctan2(norm(normal), start @ end)) if norm(normal) else Rotation.identity()


def is_length(coordinate):
    return "slide" in coordinate or coordinate == "along"


def chord_spline(points, closed):
    points = np.array([*points, *points[:closed]])
    knots = np.append(0, np.cumsum(norm(np.diff(points, axis=0))))
    return CubicSpline(knots, points, bc_type="periodic" if closed else "not-a-knot")


class Pose(NamedTuple):
    """Origins and rotations by body, and joint coordinates by (joint, name) in the length unit and radians."""

    origins: dict
    rotations: dict
    coordinates: dict


class Joint:
    """A joint's frames in its two bodies, its dimensions, and its coordinates as drawn."""

    def __init__(self, model, name, keys):
        self.model, self.name, self.keys, self.type = model, name, keys, keys["type"]
        self.bodies = keys["bodies"]
        at = [keys["at"]] * 2 if isinstance(keys["at"], str) else keys["at"]
        self.points = [f"{body}.{point}" for body, point in zip(self.bodies, at, strict=True)]
        if "frames" in keys:
            self.frames = [from_euler_parameters(frame) for frame in keys["frames"]]
        else:
            world = self.world_frames()
            self.frames = [model.drawn.rotations[b].inv() * f for b, f in zip(self.bodies, world, strict=True)]
        self.drawn = self.read_drawing()

    def direction(self, given, own_body):
        """A world direction as drawn. A point's name is looked up on the axis's own body first."""
        if isinstance(given, str) or len(given) == 3:
            return self.model.direction(given)
        start, end = (
            next(
                name
                for name in (point, *(f"{b}.{point}" for b in (own_body, *self.bodies)))
                if name in self.model.points
            )
            for point in given
        )
        return unit(self.model.position(self.model.drawn, end) - self.model.position(self.model.drawn, start))

    def world_frames(self):
        """The two frames as drawn, where the file gives only directions."""
        if "axes" in self.keys:
            first, second = map(self.direction, self.keys["axes"], self.bodies)
        else:
            first = second = self.direction(self.keys.get("axis", "z"), self.bodies[0])
        if self.type == "universal":
            across = unit(np.cross(second, first))
            return frame_with(first, across), frame_with(np.cross(across, second), across)
        if self.type == "constant_velocity" and first @ second < 0:
            second = -second
        x = default_x(first)
        if self.type == "revolute_spherical":
            start, end = (self.model.position(self.model.drawn, point) for point in self.points)
            x = end - start
        if "x_axis" in self.keys:
            x = self.direction(self.keys["x_axis"], self.bodies[0])
        frame = frame_with(first, perpendicular_part(x, first))
        return frame, shortest_rotation(first, second) * frame

    def relative_pose(self, pose):
        """The second frame's rotation and origin in the first frame."""
        first, second = (pose.rotations[body] * frame for body, frame in zip(self.bodies, self.frames, strict=True))
        start, end = (self.model.position(pose, point) for point in self.points)
        return first.inv() * second, first.inv().apply(end - start)

    def read_drawing(self):
        rotation, offset = self.relative_pose(self.model.drawn)
        matrix, keys = rotation.as_matrix(), self.keys
        drawn = dict(zip(("slide_x", "slide_y", "slide"), offset, strict=True))
        drawn["turn"] = np.arctan2(matrix[1, 0], matrix[0, 0])
        self.length = keys.get("length", norm(offset - keys.get("slide", 0) * Z))
        match self.type:
            case "point_on_curve" | "cam":
                if self.type == "cam":
                    self.curve = chord_spline([[*point, 0] for point in keys["profile"]], True)
                else:
                    start = self.model.position(self.model.drawn, self.points[0])
                    self.curve = chord_spline([*(keys["curve"] - start)], keys.get("closed", False))
                trials = np.linspace(0, self.curve.x[-1], 999)
                return {"along": trials[norm(self.curve(trials) - offset * [1, 1, self.type != "cam"]).argmin()]}
            case "screw":
                self.offset = keys.get("offset", 0 if "frames" in keys else offset[2])
                if "frames" in keys:  # they leave the whole turns open, and the slide counts them
                    turns = (offset[2] - self.offset) / keys["pitch"] - drawn["turn"] / (2 * np.pi)
                    drawn["turn"] += 2 * np.pi * round(turns)
            case "universal":
                drawn["turn1"] = np.arctan2(-matrix[0, 1], matrix[1, 1])
                drawn["turn2"] = np.arctan2(-matrix[2, 0], matrix[2, 2])
            case "constant_velocity":
                return dict(zip(("bend_x", "bend_y"), rotation.as_rotvec()[:2], strict=True))
            case "revolute_spherical":
                drawn["turn"] = np.arctan2(offset[1], offset[0])
            case "spherical_translational":
                drawn["slide"] = offset @ matrix[:, 2]
            case "translational_distance":
                half_chord = np.sqrt(self.length**2 - offset[:2] @ offset[:2])
                roots = offset[2] - half_chord, offset[2] + half_chord
                drawn["slide"] = min(roots, key=lambda root: abs(root - keys.get("slide", 0)))
        return {name: drawn[name] for name in COORDINATES[self.type]}

    def gaps(self, pose):
        """The joint's residuals, in radians and sizes of the mechanism."""
        rotation, offset = self.relative_pose(pose)
        q = {name: pose.coordinates[self.name, name] for name in self.drawn}
        size = self.model.size

        def at(place):
            return (offset - place) / size

        def turned(allowed):
            return (allowed.inv() * rotation).as_rotvec()

        match self.type:
            case "fixed":
                return [at(0), rotation.as_rotvec()]
            case "spherical":
                return [at(0)]
            case "revolute":
                return [at(0), turned(about(Z, q["turn"]))]
            case "prismatic":
                return [at(times(q["slide"], Z)), rotation.as_rotvec()]
            case "cylindrical":
                return [at(times(q["slide"], Z)), turned(about(Z, q["turn"]))]
            case "planar":
                return [at(times(q["slide_x"], X) + times(q["slide_y"], Y)), turned(about(Z, q["turn"]))]
            case "screw":
                thread = self.offset + self.keys["pitch"] * q["turn"] / (2 * np.pi)
                return [at(times(q["slide"], Z)), turned(about(Z, q["turn"])), (q["slide"] - thread) / size]
            case "universal":
                return [at(0), turned(about(Z, q["turn1"]) * about(Y, q["turn2"]))]
            case "constant_velocity":
                # The shafts mirror each other in the bisecting plane: a bend about a line across them, and no twist.
                return [at(0), turned(Rotation.from_rotvec(times(q["bend_x"], X) + times(q["bend_y"], Y)))]
            case "distance":
                return [(norm(offset) - self.length) / size]
            case "point_on_curve":
                return [at(self.curve(q["along"]))]
            case "cam":  # a roller, on a profile that runs anticlockwise
                outward = np.cross(self.curve(q["along"], 1), Z)
                return [at(self.curve(q["along"]) + self.keys["roller"] * outward / norm(outward)[..., None])[..., :2]]
            case "revolute_spherical":
                return [at(about(Z, q["turn"]).apply(self.length * X))]
            case "spherical_translational":
                return [at(rotation.apply(times(q["slide"], Z)))]
            case "translational_distance":
                return [(norm(offset - times(q["slide"], Z)) - self.length) / size]


class Model:
    """A model file. Drivers and measures are in the file's units."""

    def __init__(self, path):
        text = Path(path).read_text(encoding="utf-8")
        self.file = file = json.loads(text) if Path(path).suffix == ".json" else YAML(typ="safe").load(text)
        self.per_radian = 1.0 if file.get("units", {}).get("angle") == "rad" else 180 / np.pi
        self.moving = [name for name in file["bodies"] if name != file.get("ground", "ground")]
        self.measures, self.drivers = file.get("measures", {}), file.get("drivers", [])

        self.drawn, self.points = Pose({}, {}, {}), {}
        for body, keys in file["bodies"].items():
            origin = self.drawn.origins[body] = np.array(keys.get("position", [0, 0, 0]), dtype=float)
            rotation = self.drawn.rotations[body] = from_euler_parameters(keys.get("orientation", [1, 0, 0, 0]))
            points = keys["points"] if isinstance(keys["points"], dict) else dict.fromkeys(keys["points"])
            for point, local in points.items():
                own = rotation.inv().apply(file["points"][point] - origin) if local is None else local
                self.points[f"{body}.{point}"] = np.array(own, dtype=float)
        self.size = norm(np.ptp([self.position(self.drawn, point) for point in self.points], axis=0)) / 2

        self.joints = {name: Joint(self, name, keys) for name, keys in file.get("joints", {}).items()}
        for name, joint in self.joints.items():
            self.drawn.coordinates.update({(name, coordinate): value for coordinate, value in joint.drawn.items()})

    @staticmethod
    def direction(given):
        return NAMED_DIRECTIONS[given] if isinstance(given, str) else unit(given)

    def position(self, pose, point):
        body = point.split(".")[0]
        return pose.origins[body] + pose.rotations[body].apply(self.points[point])

    def coordinate_key(self, joint, name=None):
        return joint, name or COORDINATES[self.joints[joint].type][0]

    def coordinate(self, pose, joint, name=None):
        key = self.coordinate_key(joint, name)
        return pose.coordinates[key] * (1 if is_length(key[1]) else self.per_radian)

    def measure(self, pose, name):
        keys = self.measures[name]
        zero = keys.get("zero", 0)
        if ends := keys.get("line") or keys.get("points"):
            line = self.position(pose, ends[1]) - self.position(pose, ends[0])
        axis = self.direction("z" if keys["type"] == "turn" else keys.get("axis", "z"))
        match keys["type"]:
            case "joint":
                value = self.coordinate(pose, keys["joint"], keys.get("coordinate"))
            case "coordinate":
                value = self.position(pose, keys["point"]) @ axis
            case "displacement":
                value = self.position(pose, keys["point"]) @ axis
                zero = keys.get("zero", self.position(self.drawn, keys["point"]) @ axis)
            case "distance":
                value = norm(line)
            case "angle":
                value = np.arctan2(norm(np.cross(line, axis)), line @ axis) * self.per_radian
            case "projected_angle":
                towards = perpendicular_part(self.direction(keys["towards"]), axis)
                value = np.arctan2(line @ towards, line @ axis) * self.per_radian
            case "turn":  # of the direction that a joint's frame would take for its x
                first, second = (pose.rotations[body] * self.drawn.rotations[body].inv() for body in keys["bodies"])
                start, end = (self.position(self.drawn, f"{keys['bodies'][0]}.{point}") for point in keys["axis"])
                frame = frame_with(axis := unit(end - start), default_x(axis))
                x, y, _ = np.moveaxis((frame.inv() * first.inv() * second * frame).apply(X), -1, 0)
                value = np.arctan2(y, x) * self.per_radian
            case "orientation":
                body = keys["body"]
                start = from_euler_parameters(keys["reference"]) if "reference" in keys else self.drawn.rotations[body]
                angles = (pose.rotations[body] * start.inv()).as_euler("ZYX")
                value = angles[..., ("yaw", "pitch", "roll").index(keys["angle"])] * self.per_radian
        return value - zero

    def scale(self, name):
        """A radian or the mechanism's size, in a measure's unit."""
        keys = self.measures[name]
        if keys["type"] == "joint":
            return self.coordinate_scale(keys["joint"], keys.get("coordinate"))
        return self.per_radian if keys["type"] in ("angle", "projected_angle", "orientation", "turn") else self.size

    def coordinate_scale(self, joint, name=None):
        return self.size if is_length(self.coordinate_key(joint, name)[1]) else self.per_radian

    def coupling_gap(self, pose, keys):
        def excess(pose):
            led = sum(ratio * self.coordinate(pose, *name.split(".")) for name, ratio in keys["ratios"].items())
            return self.coordinate(pose, *keys["follower"].split(".")) - led

        return (excess(pose) - keys.get("offset", excess(self.drawn))) / self.coordinate_scale(
            *keys["follower"].split(".")
        )

    def residuals(self, pose, targets):
        gaps = [gap for joint in self.joints.values() for gap in joint.gaps(pose)]
        gaps += [self.coupling_gap(pose, keys) for keys in self.file.get("couplings", {}).values()]
        gaps += [(self.measure(pose, name) - targets[name]) / self.scale(name) for name in self.drivers]
        return np.column_stack(gaps)

    def moved(self, pose, steps):
        """A step holds a shift and a rotation vector for each moving body, then a change of each joint coordinate."""
        origins, rotations, coordinates = map(dict, pose)
        for i, body in enumerate(self.moving):
            origins[body] = origins[body] + self.size * steps[..., 6 * i : 6 * i + 3]
            rotations[body] = Rotation.from_rotvec(steps[..., 6 * i + 3 : 6 * i + 6]) * rotations[body]
        for i, key in enumerate(coordinates, start=6 * len(self.moving)):
            coordinates[key] = coordinates[key] + steps[..., i] * (self.size if is_length(key[1]) else 1)
        return Pose(origins, rotations, coordinates)

    def linearised(self, pose, targets):
        """The residuals, and their Jacobian by central differences."""
        count, h = 6 * len(self.moving) + len(pose.coordinates), 1e-5
        steps = np.vstack([np.zeros(count), h * np.eye(count), -h * np.eye(count)])
        residuals = self.residuals(self.moved(pose, steps), targets)
        return residuals[0], (residuals[1 : count + 1] - residuals[count + 1 :]).T / (2 * h)

    def closed(self, pose, targets, tolerance=1e-13):
        """The closed pose next to a given one. Steps of least norm leave idle freedoms alone."""
        for _ in range(20):
            residuals, jacobian = self.linearised(pose, targets)
            step = np.linalg.lstsq(jacobian, -residuals, rcond=1e-8)[0]
            pose = self.moved(pose, step * 0.3 / max(np.abs(step).max(), 0.3))
            if np.abs(residuals).max() < tolerance:
                return pose
        raise NoPoseError(f"no pose at {targets}")

    def inputs(self, pose):
        return {name: self.measure(pose, name) for name in self.drivers}

    def assembled(self):
        return self.closed(self.drawn, self.inputs(self.drawn))

    def walk(self, pose, targets):
        """The poses on a straight line of the drivers to their targets. A driver that is left out stays."""
        start = self.inputs(pose)
        way = {name: targets.get(name, value) - value for name, value in start.items()}
        count = 1 + int(max(abs(way[name]) / self.scale(name) for name in way) / LARGEST_STEP)
        for step in range(1, count + 1):
            on_the_way = {name: start[name] + way[name] * step / count for name in way}
            pose = self.closed(pose, on_the_way, 1e-13 if step == count else 1e-2)
            yield pose

    def solve(self, inputs):
        """A pose for each row of the inputs, each reached from the one before."""
        poses = [self.assembled()]
        for row in zip(*np.broadcast_arrays(*map(np.atleast_1d, inputs.values())), strict=True):
            *_, pose = self.walk(poses[-1], dict(zip(inputs, row, strict=True)))
            poses.append(pose)
        return poses[1:]

    def derivatives(self, pose, rates, accelerations, h=0.0025):
        """A function that gives the first and second time derivatives of any function of the pose, by five points."""
        now, poses = self.inputs(pose), []
        for t in h * np.array([-2, -1, 1, 2]):
            targets = {name: now[name] + rates[name] * t + accelerations[name] * t**2 / 2 for name in now}
            poses.append(self.closed(pose, targets))
        poses.insert(2, pose)

        def of(function):
            values = np.array([function(one) for one in poses])
            return [1, -8, 0, 8, -1] @ values / (12 * h), [-1, 16, -30, 16, -1] @ values / (12 * h**2)

        return of
