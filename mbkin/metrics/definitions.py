"""Every column: its name, unit, sign convention and formula, in the groups in which engineers read them."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.vectors import Array, Vec, X, Y
from mbkin.metrics.chassis import DEGREES, quotient
from mbkin.metrics.wheel import Shaft, WheelMotion
from mbkin.metrics.wheel_roles import Role, axle_drivers


class Column(NamedTuple):
    """In `unit`, L stands for the length unit. `formula` takes a WheelMotion or an AxleMotion."""

    name: str
    unit: str
    convention: str
    formula: Callable[[Any], Array]


Group = tuple[str, list[Column]]


def _angle(opposite: Array, adjacent: Array | float = 1.0) -> Array:
    return DEGREES * np.arctan2(opposite, adjacent)


def _point(name: str, what: str, point: Callable[[Any], Vec]) -> list[Column]:
    def along(index: int) -> Callable[[Any], Array]:
        return lambda motion: point(motion)[index]

    ways = (("x", "forward"), ("y", "to the left"), ("z", "upward"))
    return [Column(f"{name}{axis}", "L", f"{what}, {way}", along(i)) for i, (axis, way) in enumerate(ways)]


def _axis_columns(prefix: str, what: str, axis: Callable[[WheelMotion], Any]) -> list[Column]:
    return [
        Column(f"{prefix}caster", "deg", f"{what} from the side; positive with the top rearward",
               lambda w: -DEGREES * np.arctan(axis(w).slopes[0])),
        Column(f"{prefix}kpi", "deg", f"{what} from the front; positive with the top inward",
               lambda w: -w.side * DEGREES * np.arctan(axis(w).slopes[1])),
        Column(f"{prefix}scrub_radius", "L",
               f"on the ground, square to the wheel's heading; positive with {what} inboard of the contact centre",
               lambda w: w.inboard_of(axis(w).from_contact)),
        Column(f"{prefix}trail", "L",
               f"on the ground, along the wheel's heading; positive with {what} ahead of the contact centre",
               lambda w: w.ahead_of(axis(w).from_contact)),
        Column(f"{prefix}spindle_length", "L",
               f"level with the wheel centre, square to the heading; positive with {what} inboard",
               lambda w: w.inboard_of(axis(w).offset(w.center))),
    ]  # fmt: skip


# fmt: off
ALIGNMENT = [
    Column("camber", "deg", "the spin axis to the horizontal; positive with the top outward",
           lambda w: w.camber(w.spin)),
    Column("camber_projected", "deg", "camber as seen from the front; positive with the top outward",
           lambda w: _angle(-w.spin[2], w.side * w.spin[1])),
    Column("toe", "deg", "about the vertical; toe-in positive", lambda w: w.toe),
    Column("steer_angle", "deg", "the heading's change from the drawn pose; positive to the left", lambda w: w.steer),
]
TO_CHASSIS = [
    Column("camber_to_chassis", "deg", "camber in the chassis's axes; positive with the top outward",
           lambda w: w.camber(w.chassis.along_chassis(w.spin))),
    Column("wheel_travel", "L", "the wheel centre relative to the chassis; positive in bump",
           lambda w: w.chassis.on_chassis(w.center)[2] - w.drawn_center[2]),
]
STEERING_AXIS = [
    *_axis_columns("", "the steering axis", lambda w: w.steering_axis),
    Column("scrub_radius_y", "L", "scrub radius along the car's y axis; positive with the axis inboard",
           lambda w: -w.side * w.steering_axis.from_contact[1]),
    Column("trail_x", "L", "trail along the car's x axis; positive with the axis ahead",
           lambda w: w.steering_axis.from_contact[0]),
]
VIRTUAL_AXIS = _axis_columns("virtual_", "the virtual axis", lambda w: w.virtual_axis)
POSITION = [
    *_point("wheel_center_", "the wheel centre", lambda w: w.center),
    *_point("contact_", "the lowest point of the tyre", lambda w: w.contact),
    Column("half_track_change", "L", "the contact centre relative to the chassis; positive outward",
           lambda w: w.side * w.contact_shift[1]),
    Column("wheelbase_change", "L", "the contact centre relative to the chassis; positive away from the other axle",
           lambda w: w.ahead * w.contact_shift[0]),
]
GRADIENTS = [
    Column("bump_steer", "deg/L", "toe for a unit of bump; positive for toe-in in bump",
           lambda w: -w.side * w.steer_rate(w.bump.omega)),
    Column("camber_gain", "deg/L", "camber for a unit of bump; negative where the top moves inward in bump",
           lambda w: w.camber_rate(w.bump.omega)),
]
IN_ROLL = [
    Column("roll_steer", "deg/deg", "steer to the left for a degree of roll to the right",
           lambda w: w.steer_rate(w.roll_omega)),
    Column("roll_camber", "deg/deg", "lean to the right, over the road, for a degree of roll to the right",
           lambda w: -w.side * w.camber_rate(w.roll_omega)),
]
ROLL_CENTER = Column(
    "roll_center_height", "L",
    "where the normal to the path of the carrier's contact point meets the centre plane; above the ground",
    lambda w: w.contact[1] * quotient(w.contact_velocity[1], w.contact_velocity[2]))
PATH_ROLL_CENTER = Column(
    "contact_path_roll_center_height", "L", "the same by the path of the contact centre itself, as Lotus gives it",
    lambda w: w.contact[1] * quotient(w.contact_path_velocity[1], w.contact_path_velocity[2]))
FRONT_VIEW = [
    Column("front_view_ic_y", "L", "the instant centre in the cross plane through the wheel centre, to the left",
           lambda w: w.center[1] - w.front_swing[2]),
    Column("front_view_ic_z", "L", "the same instant centre, upward",
           lambda w: w.center[2] + w.front_swing[1]),
    Column("front_view_swing_arm", "L", "across from the wheel centre to that instant centre; positive inboard",
           lambda w: w.side * w.front_swing[2]),
]
SIDE_VIEW = [
    Column("side_view_ic_x", "L", "the instant centre in the lengthwise plane through the wheel centre, forward",
           lambda w: w.center[0] + w.side_swing[2]),
    Column("side_view_ic_z", "L", "the same instant centre, upward",
           lambda w: w.center[2] - w.side_swing[0]),
    Column("side_view_swing_arm", "L", "along from the wheel centre to that instant centre; positive ahead",
           lambda w: w.side_swing[2]),
    Column("contact_path_angle", "deg", "the path of the carrier's contact point; positive forward in bump",
           lambda w: _angle(w.support(at_contact=True))),
    Column("wheel_path_angle", "deg", "the path of the wheel centre; positive forward in bump",
           lambda w: _angle(w.bump.velocity[0], w.bump.velocity[2])),
]
BRAKING = {
    position: [
        Column(name, "%", f"braking, with the brakes at the wheels; positive where the links resist {what}",
               lambda w: w.anti(w.chassis.vehicle.brake_bias, at_contact=True)),
        Column(f"{name}_inboard", "%", f"braking, with inboard brakes; positive where the links resist {what}",
               lambda w: w.anti(w.chassis.vehicle.brake_bias, at_contact=False)),
    ]
    for position, name, what in (("front", "anti_dive", "dive"), ("rear", "anti_lift", "lift"))
}
DRIVING = {
    position: Column(name, "%", f"accelerating; positive where the links resist {what}",
                     lambda w: w.anti(w.chassis.vehicle.drive_bias, at_contact=False))
    for position, name, what in (("front", "anti_lift_traction", "lift"), ("rear", "anti_squat", "squat"))
}
DAMPER = [
    Column("motion_ratio", "", "the damper's compression for a unit of bump", lambda w: -w.bump_rate(w.wheel.damper)),
    Column("damper_travel", "L", "from the drawn pose; compression positive", lambda w: w.compression(w.wheel.damper)),
]
SPRING = [
    Column("spring_ratio", "", "the spring's compression for a unit of bump", lambda w: -w.bump_rate(w.wheel.spring)),
    Column("spring_travel", "L", "from the drawn pose; compression positive", lambda w: w.compression(w.wheel.spring)),
]
BAR_ARM = [
    Column("arb_angle", "deg", "the turn of the anti-roll bar's arm from the drawn pose; right-handed about y",
           lambda w: w.chassis.degrees_per_unit * w.chassis.change(w.wheel.anti_roll_bar)),
    Column("arb_ratio", "deg/L", "that turn for a unit of bump",
           lambda w: w.chassis.degrees_per_unit * w.bump_rate(w.wheel.anti_roll_bar)),
]
TORSION_BAR = [
    Column("torsion_bar_twist", "deg", "from the drawn pose; right-handed about its axis",
           lambda w: w.chassis.degrees_per_unit * w.chassis.change(w.wheel.torsion_bar)),
    Column("torsion_bar_ratio", "deg/L", "that twist for a unit of bump",
           lambda w: w.chassis.degrees_per_unit * w.bump_rate(w.wheel.torsion_bar)),
]
DRIVESHAFT = [
    Column("driveshaft_plunge", "L", "from the drawn pose; positive shorter", lambda w: w.driveshaft.plunge),
    Column("driveshaft_inner_angle", "deg", "between the shaft and the chassis's y axis",
           lambda w: Shaft.angle(w.driveshaft.on_chassis, Y)),
    Column("driveshaft_outer_angle", "deg", "between the shaft and the spin axis",
           lambda w: Shaft.angle(w.driveshaft.line, w.spin)),
]
RACK_GAIN = Column("steer_gain", "deg/R", "steer to the left for a unit of rack", lambda w: w.rack_gain)
STEERING_RATIO = Column("steering_ratio", "", "degrees of steering wheel for a degree of this wheel; positive",
                        lambda w: quotient(360 / w.chassis.vehicle.rack_per_turn, np.abs(w.rack_gain)))

TRACK = [
    Column("track", "L", "between the contact centres, seen from the front", lambda a: a.track),
    Column("track_change", "L", "from the drawn pose; positive wider", lambda a: a.track_change),
    Column("total_toe", "deg", "both wheels' toe, added; toe-in positive",
           lambda a: a.left.toe + a.right.toe),
]
AXLE_ROLL_CENTER = [
    Column("roll_center_height", "L",
           "where the normals to the paths of both carriers' contact points meet; above the ground",
           lambda a: a.roll_center[1]),
    Column("roll_center_y", "L", "the same point, to the left of the chassis's centre plane",
           lambda a: a.roll_center[0]),
]
AXLE_PATH_ROLL_CENTER = Column(
    "contact_path_roll_center_height", "L", "the roll centre's height by the paths of the contact centres themselves",
    lambda a: a.path_roll_center_height)
TURNING = [
    Column("ackermann", "%", "(inner - outer) / (ideal inner - outer); parallel steer is 0", lambda a: a.turning[0]),
    Column("turning_circle", "L", "the diameter on which the outer front tyre runs", lambda a: a.turning[1]),
]
MEAN_RATIO = Column("steering_ratio", "", "degrees of steering wheel for a degree of the wheels' mean; positive",
                    lambda a: quotient(720 / a.chassis.vehicle.rack_per_turn,
                                       np.abs(a.left.rack_gain + a.right.rack_gain)))
BAR_TWIST = Column("arb_twist", "deg", "the left arm's turn less the right arm's; or a T-bar's twist",
                   lambda a: a.twist())
BAR_IN_ROLL = Column("arb_roll_ratio", "deg/deg", "that twist for a degree of roll to the right",
                     lambda a: a.twist(a.left.role.roll) / a.chassis.degrees_per_unit)
THIRD_SPRING = [
    Column("third_spring_travel", "L", "from the drawn pose; compression positive",
           lambda a: -a.chassis.change(a.chassis.vehicle.third_springs[a.position])),
    Column("third_spring_ratio", "", "that compression for a unit of bump of both wheels", lambda a: a.third_ratio),
]
PROPSHAFT = [
    Column("propshaft_plunge", "L", "from the drawn pose; positive shorter", lambda a: a.propshaft.plunge),
    Column("propshaft_chassis_angle", "deg", "between the shaft and the chassis's x axis",
           lambda a: Shaft.angle(a.propshaft.on_chassis, X)),
    Column("propshaft_pinion_angle", "deg", "between the shaft and the pinion",
           lambda a: Shaft.angle(a.propshaft.line, a.chassis.carried(a.beam, a.drawn_pinion))),
]
AXLE_POSE = [
    *_point("axle_d", "the shift of the axle's middle on the chassis", lambda a: a.shift),
    Column("axle_roll", "deg", "the axle on the chassis, from the front; positive with the left wheel up",
           lambda a: a.tilt(2)),
    Column("axle_pitch", "deg", "the axle's wind-up; positive nose down", lambda a: -a.elevation()),
    Column("axle_yaw", "deg", "the axle from above; positive steering to the left", lambda a: -a.tilt(0)),
    Column("lateral_shift", "L", "the same as axle_dy; positive to the left", lambda a: a.shift[1]),
]
PINION = Column("pinion_angle", "deg", "to the chassis's horizontal; positive with the pinion's nose up",
                lambda a: a.pinion_angle)
ROLL_AXIS = [
    Column("roll_axis_angle", "deg", "the axle's roll axis from the side; positive rising to the front",
           lambda a: _angle(a.roll_axis_slope)),
    Column("axle_roll_steer", "deg/deg", "the slope of axle_yaw, to the left, for a degree of roll to the right",
           lambda a: a.roll_steer),
]
BIND = Column("bind", "L", "the change of length that the released link would need; positive longer",
              lambda a: a.chassis.change(a.chassis.vehicle.released[a.position]))
# fmt: on


def _only(condition: object, *columns: Column) -> list[Column]:
    return list(columns) if condition else []


def _antis(role: Role) -> list[Column]:
    vehicle, position = role.vehicle, role.wheel.position
    if not role.has_wheelbase or vehicle.cg_height is None:
        return []
    return [*_only(vehicle.brake_bias is not None, *BRAKING[position]), DRIVING[position]]


def _mean_of_wheels(column: Column) -> Column:
    return column._replace(formula=lambda a: (column.formula(a.left) + column.formula(a.right)) / 2)


def wheel_columns(role: Role, mate: Role | None) -> Iterator[Group]:
    """The columns that mean something for this wheel."""
    wheel, vehicle = role.wheel, role.vehicle
    # A solid axle with one freedom rolls as it rises, so it has no side view of its own.
    heaves = mate is None or not role.solid or axle_drivers(role, mate)
    yield "alignment", ALIGNMENT + _only(vehicle.chassis, *TO_CHASSIS)
    yield (
        "steering axis",
        _only(wheel.steering_axis or not role.solid, *STEERING_AXIS) + _only(not role.solid, *VIRTUAL_AXIS),
    )
    yield "position", POSITION
    yield "gradients", _only(heaves, *GRADIENTS) + _only(role.roll, *IN_ROLL)
    yield "front view", _only(mate is None, ROLL_CENTER, PATH_ROLL_CENTER) + _only(not role.solid, *FRONT_VIEW)
    yield "side view", _only(heaves, *SIDE_VIEW, *_antis(role))
    yield "springing", DAMPER + _only(wheel.spring, *SPRING) + _only(wheel.anti_roll_bar, *BAR_ARM)
    yield "springing", _only(wheel.torsion_bar, *TORSION_BAR)
    yield "driveshaft", _only(wheel.driveshaft, *DRIVESHAFT)
    yield "steering", _only(role.rack, RACK_GAIN, *_only(vehicle.rack_per_turn and role.steers, STEERING_RATIO))


def axle_columns(left: Role, right: Role) -> Iterator[Group]:
    """The columns that mean something for this pair of wheels."""
    vehicle, position, rolls = left.vehicle, left.wheel.position, axle_drivers(left, right)
    yield "position", TRACK
    yield "front view", _only(rolls or not left.solid, *AXLE_ROLL_CENTER) + _only(not left.solid, AXLE_PATH_ROLL_CENTER)
    if left.steers and left.rack == right.rack:
        yield "steering", _only(left.has_wheelbase, *TURNING) + _only(vehicle.rack_per_turn, MEAN_RATIO)
    yield "side view", _only(rolls or not left.solid, *map(_mean_of_wheels, _antis(left)))
    if (left.wheel.anti_roll_bar and right.wheel.anti_roll_bar) or position in vehicle.t_bars:
        yield "springing", [BAR_TWIST, *_only(left.roll, BAR_IN_ROLL)]
    yield "springing", _only(position in vehicle.third_springs, *THIRD_SPRING)
    yield "driveshaft", _only(position in vehicle.propshafts, *PROPSHAFT)
    if left.solid:
        extras = _only(position in vehicle.pinions, PINION) + _only(position in vehicle.released, BIND)
        yield "solid axle", AXLE_POSE + _only(rolls, *ROLL_AXIS) + extras
