"""Kernels for the loads on the bodies, and for their rates along a twist. `load_tables` has the layout."""

from typing import Any

from mbkin.forces.bushing import BushingPose, bushing_pose, deflection_rates, deflections, wrench, wrench_rate
from mbkin.forces.load_tables import LoadTables
from mbkin.geometry.frames import ALPHA, OMEGA, get, point_jet, rotation_of
from mbkin.geometry.rotations import rotate, transpose
from mbkin.geometry.vectors import ZERO, Array, Vec, add, cross, dot, scale, sub, vec_at
from mbkin.kernels import inlined, kernel
from mbkin.linkage.masses import Mass
from mbkin.solver.linalg.vectors import fill

_PAST_KNOT = 1e-10


@inlined
def put_six(out: Array, at: int, first: Vec, second: Vec) -> None:
    out[at], out[at + 1], out[at + 2] = first
    out[at + 3], out[at + 4], out[at + 5] = second


@inlined
def _add_load(out: Array, body: int, arm: Vec, force: Vec, moment: Vec) -> None:
    about_origin = add(moment, cross(arm, force))
    put_six(out, 6 * body, add(vec_at(out, 6 * body), force), add(vec_at(out, 6 * body + 3), about_origin))


@inlined
def _add_bushing_load(out: Array, bushing: Any, at: BushingPose, force: Vec, moment: Vec) -> None:
    _add_load(out, bushing.first, at.first_arm, force, moment)
    _add_load(out, bushing.second, at.second_arm, scale(-1.0, force), scale(-1.0, moment))


@inlined
def _piece(tables: LoadTables, first: int, end: int, x: float) -> int:
    """The knot that starts the piece of a curve in which x lies."""
    while first < end - 2 and x >= tables.knots[first + 1].x:
        first += 1
    return first


@inlined
def _along(tables: LoadTables, first: int, end: int, x: float) -> tuple[float, float]:
    piece = _piece(tables, first, end, x)
    start, stop = tables.knots[piece], tables.knots[piece + 1]
    slope = (stop.y - start.y) / (stop.x - start.x)
    return start.y + slope * (x - start.x), slope


@kernel
def write_channels(tables: LoadTables, frames: Array, scalars: Array) -> None:
    """Each channel's deflection, and its load and slope at its present speed. `scalars` is a Cartesian vector."""
    for c in range(len(tables.scalars)):
        row = tables.scalars[c]
        tables.deflections[c] = (
            row.offset + row.weight * scalars[row.column] + row.other_weight * scalars[row.other_column]
        )
    for b in range(len(tables.bushings)):
        shift, turn = deflections(bushing_pose(tables.bushings[b], frames))
        put_six(tables.deflections, len(tables.scalars) + 6 * b, shift, turn)
    for c in range(len(tables.channels)):
        channel, deflection = tables.channels[c], tables.deflections[c]
        load, slope = _along(tables, channel.first, channel.middle, deflection)
        damping = _along(tables, channel.middle, channel.end, tables.speeds[c])[0]
        if channel.is_stop:
            if tables.touching[c] == 0.0 or (tables.touching[c] < 0.0 and deflection <= 0.0):
                load = slope = damping = 0.0
            damping = max(damping, -max(load, 0.0))  # a stop cannot pull
        tables.loads[c], tables.slopes[c], tables.damping[c] = load + damping, slope, damping


@inlined
def _relative_twist(bushing: Any, at: BushingPose, twist: Array) -> tuple[Vec, Vec]:
    first, second = vec_at(twist, 6 * bushing.first + 3), vec_at(twist, 6 * bushing.second + 3)
    moved = add(vec_at(twist, 6 * bushing.second), cross(second, at.second_arm))
    return sub(moved, add(vec_at(twist, 6 * bushing.first), cross(first, at.first_arm))), sub(second, first)


@inlined
def _scalar_rate(row: Any, twist: Array) -> float:
    return row.weight * twist[row.column] + row.other_weight * twist[row.other_column]


@inlined
def _add_scalar_load(out: Array, row: Any, load: float) -> None:
    out[row.column] -= row.weight * load
    out[row.other_column] -= row.other_weight * load


@kernel
def write_channel_rates(tables: LoadTables, frames: Array, twist: Array, out: Array) -> None:
    for c in range(len(tables.scalars)):
        out[c] = _scalar_rate(tables.scalars[c], twist)
    for b in range(len(tables.bushings)):
        at = bushing_pose(tables.bushings[b], frames)
        slip, spin = _relative_twist(tables.bushings[b], at, twist)
        shift, turn = deflection_rates(at, slip, spin)
        put_six(out, len(tables.scalars) + 6 * b, shift, turn)


@kernel
def write_loads(tables: LoadTables, frames: Array, loads: Array, out: Array) -> None:
    """All but inertia, with the channels carrying these `loads`."""
    fill(out, 0.0)
    for c in range(len(tables.scalars)):
        _add_scalar_load(out, tables.scalars[c], loads[c])
    for b in range(len(tables.bushings)):
        c, at = len(tables.scalars) + 6 * b, bushing_pose(tables.bushings[b], frames)
        force, moment = wrench(at, vec_at(loads, c), vec_at(loads, c + 3))
        _add_bushing_load(out, tables.bushings[b], at, force, moment)
    for i in range(len(tables.weights)):
        weight = tables.weights[i]
        _add_load(out, weight.body, rotate(rotation_of(frames, weight.body), weight.point), weight.force, ZERO)
    for i in range(len(tables.places)):
        place, load = tables.places[i], tables.applied[i]
        _add_load(
            out, place.body, rotate(rotation_of(frames, place.body), place.point), vec_at(load, 0), vec_at(load, 3)
        )


@kernel
def applied_power(tables: LoadTables, frames: Array, twist: Array) -> float:
    total = 0.0
    for i in range(len(tables.places)):
        place, load = tables.places[i], tables.applied[i]
        spin, arm = vec_at(twist, 6 * place.body + 3), rotate(rotation_of(frames, place.body), place.point)
        total += dot(vec_at(load, 0), add(vec_at(twist, 6 * place.body), cross(spin, arm))) + dot(vec_at(load, 3), spin)
    return total


@inlined
def _add_moment_rate(out: Array, twist: Array, body: int, arm: Vec, force: Vec) -> None:
    """A constant force's moment changes as its arm turns."""
    _add_load(out, body, ZERO, ZERO, cross(cross(vec_at(twist, 6 * body + 3), arm), force))


@kernel
def _add_bushing_rates(tables: LoadTables, b: int, frames: Array, loads: Array, twists: Array, out: Array) -> None:
    bushing, c, slopes = tables.bushings[b], len(tables.scalars) + 6 * b, tables.slopes
    at, forces, torques = bushing_pose(bushing, frames), vec_at(loads, c), vec_at(loads, c + 3)
    force, moment = wrench(at, forces, torques)
    for k in range(len(twists)):
        slip, spin = _relative_twist(bushing, at, twists[k])
        carried = vec_at(twists[k], 6 * bushing.first + 3)
        if dot(slip, slip) + dot(spin, spin) + dot(carried, carried) == 0.0:
            continue
        e, theta = deflection_rates(at, slip, spin)
        elastic_loads = slopes[c] * e[0], slopes[c + 1] * e[1], slopes[c + 2] * e[2]
        elastic = wrench(
            at, elastic_loads, (slopes[c + 3] * theta[0], slopes[c + 4] * theta[1], slopes[c + 5] * theta[2])
        )
        geometric = wrench_rate(at, forces, torques, slip, spin)
        force_rate = add(add(elastic[0], geometric[0]), cross(carried, force))
        _add_bushing_load(out[k], bushing, at, force_rate, add(add(elastic[1], geometric[1]), cross(carried, moment)))
        _add_load(out[k], bushing.first, ZERO, ZERO, cross(add(slip, cross(carried, at.first_arm)), force))
        _add_moment_rate(out[k], twists[k], bushing.second, at.second_arm, scale(-1.0, force))


@kernel
def write_load_rates(tables: LoadTables, frames: Array, loads: Array, twists: Array, out: Array) -> None:
    """The rates of `write_loads` along each of the twists."""
    fill(out, 0.0)
    for b in range(len(tables.bushings)):
        _add_bushing_rates(tables, b, frames, loads, twists, out)
    for k in range(len(twists)):
        for c in range(len(tables.scalars)):
            _add_scalar_load(out[k], tables.scalars[c], tables.slopes[c] * _scalar_rate(tables.scalars[c], twists[k]))
        for i in range(len(tables.weights)):
            weight = tables.weights[i]
            _add_moment_rate(
                out[k], twists[k], weight.body, rotate(rotation_of(frames, weight.body), weight.point), weight.force
            )
        for i in range(len(tables.places)):
            place = tables.places[i]
            arm = rotate(rotation_of(frames, place.body), place.point)
            _add_moment_rate(out[k], twists[k], place.body, arm, vec_at(tables.applied[i], 0))


@kernel
def share_to_knot(tables: LoadTables, changes: Array) -> float:
    """The share of some changes of the deflections that ends just beyond the first knot or contact."""
    share = 1.0
    for c in range(len(tables.channels)):
        channel, now, change = tables.channels[c], tables.deflections[c], changes[c]
        for knot in range(channel.first + (not channel.is_stop), channel.middle - 1):
            room = tables.knots[knot].x - now
            if room * change >= 0.0 and abs(room) + _PAST_KNOT < share * abs(change):
                share = (abs(room) + _PAST_KNOT) / abs(change)
    return share


@inlined
def _times_inertia(mass: Mass, frames: Array, a: Vec) -> Vec:
    rotation = rotation_of(frames, mass.body)
    return rotate(rotation, rotate(mass.inertia, rotate(transpose(rotation), a)))


@inlined
def inertia_load(mass: Mass, frames: Array) -> tuple[Vec, Vec, Vec]:
    """The arm to the centre of mass, and d'Alembert's force and moment there."""
    omega, alpha = get(frames, mass.body, OMEGA), get(frames, mass.body, ALPHA)
    moment = add(_times_inertia(mass, frames, alpha), cross(omega, _times_inertia(mass, frames, omega)))
    force = scale(-mass.mass, point_jet(frames, mass.body, mass.center)[2])
    return rotate(rotation_of(frames, mass.body), mass.center), force, scale(-1.0, moment)


@kernel
def add_inertia(tables: LoadTables, frames: Array, out: Array) -> None:
    for i in range(len(tables.masses)):
        arm, force, moment = inertia_load(tables.masses[i], frames)
        _add_load(out, tables.masses[i].body, arm, force, moment)


@kernel
def write_momentum(tables: LoadTables, frames: Array, twist: Array, out: Array) -> None:
    fill(out, 0.0)
    for i in range(len(tables.masses)):
        mass = tables.masses[i]
        velocity, spin = vec_at(twist, 6 * mass.body), vec_at(twist, 6 * mass.body + 3)
        if dot(velocity, velocity) + dot(spin, spin) != 0.0:
            arm = rotate(rotation_of(frames, mass.body), mass.center)
            momentum = scale(mass.mass, add(velocity, cross(spin, arm)))
            _add_load(out, mass.body, arm, momentum, _times_inertia(mass, frames, spin))
