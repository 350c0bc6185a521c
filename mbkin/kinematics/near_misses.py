"""Near misses: where two branches come so close that the last digits of the dimensions decide the path."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from mbkin.assembly.instantaneous_freedoms import freedoms_at
from mbkin.assembly.prepared_problem import Problem
from mbkin.geometry.frames import POSE_SLOTS
from mbkin.geometry.vectors import Array
from mbkin.kinematics.lyapunov_schmidt import Saddle, at_linkage_speed, converged_saddle, reduced
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.pose import Pose
from mbkin.linkage.rotors import is_spin, rotors
from mbkin.solver.linalg.vectors import largest

_BESIDE, _FURTHEST, _WIDEST_BLOCKED_GAP = 0.05, 0.3, 1e-5
_MOST_LOOPS = 8  # that are exactly singular at one pose, and so may hide another that is only nearly so


class Approach(NamedTuple):
    """A pose close to a singular one, on the way to a row. `direction` has the rates of the independent columns."""

    row: int
    pose: Pose
    direction: Array


class _Neck(NamedTuple):
    """Where two branches nearly meet: how far `ahead` of a pose, with what gap, and whether the pose is within it."""

    ahead: float
    gap: float
    is_entered: bool


class _Found(NamedTuple):
    """A near miss. Its `place` tells it from others, to within the `doubt`."""

    row: int
    drivers: Array
    place: Array
    doubt: float


def _neck(problem: Problem, pose: Pose, direction: Array, is_at_change_point: bool) -> _Neck | None:
    """The nearest along the drivers' direction, if the model's precision could close it. A change point is none."""
    pinned: list[int] = []
    least_gap = 100 * problem.tolerances.near**2 if is_at_change_point else 0.0
    while len(pinned) < _MOST_LOOPS and (g := reduced(problem.jacobian, pose, direction, pinned)):
        if g.margin < least_gap:
            pinned.append(g.column)
            continue
        _, ahead, gap = Saddle(0.0, 0.0, g.margin) if pinned else g.closest()
        if gap <= g.precision and g.margin <= min(10 * gap, 4 * g.precision):
            return _Neck(ahead, gap, True)
        saddle = None if pinned else converged_saddle(problem.jacobian, pose, direction, g)
        if saddle and least_gap <= saddle.gap <= g.precision and abs(saddle.s) < _FURTHEST:
            return _Neck(saddle.s, saddle.gap, False)
        break
    return None


def _direction(jacobian: CartesianJacobian, pose: Pose, drivers: Array) -> Array:
    """With no drivers, the unknown that moves fastest takes their place."""
    if len(drivers):
        return np.append(np.zeros(jacobian.unknowns), drivers / max(largest(drivers), 1e-300))
    motion = freedoms_at(jacobian, pose).mixture(np.random.default_rng(0)) * ~is_spin(jacobian.linkage)
    return 1.0 * (np.arange(len(motion)) == np.abs(motion).argmax())


def unpacked(problem: Problem, approaches: Array) -> Iterator[Approach]:
    """Those that the tracker has kept."""
    for row, heading, x in zip(*np.split(approaches, [1, 1 + problem.formulation.drivers], axis=1), strict=True):
        pose = Pose(problem.formulation.poses(x), problem.formulation.scalars(x))
        yield Approach(int(row[0]), pose, _direction(problem.jacobian, pose, heading))


def blocked_gap(problem: Problem, approaches: Array) -> float | None:
    """The gap at one of the last approaches, if the path can go on from there only by going straight across it."""
    for _, pose, direction in unpacked(problem, approaches[::-1][:_MOST_LOOPS]):
        g = reduced(problem.jacobian, pose, direction, [])
        if g and g.is_blocked and g.margin <= g.precision and (gap := g.closest().gap) <= _WIDEST_BLOCKED_GAP:
            return max(gap, min(g.margin, _WIDEST_BLOCKED_GAP / 10))
    return None


def _each_once(found: list[_Found]) -> Iterator[_Found]:
    """Several approaches in turn may see one neck. The surest of them is kept."""
    run: list[_Found] = []
    for one in found:
        if run and largest(one.place - run[-1].place) > one.doubt + run[-1].doubt + 1e-6:
            yield min(run, key=attrgetter("doubt"))
            run = []
        run.append(one)
    yield from sorted(run, key=attrgetter("doubt"))[:1]


def _row_beyond(targets: Array, row: int, drivers: Array, heading: Array) -> int:
    """The first row past those drivers, in the run of rows about this one that keep to the heading."""

    def past(row: int) -> float:
        return (targets[row] - drivers) @ heading

    while row + 1 < len(targets) and past(row) < min(0.0, past(row + 1)):
        row += 1
    while row > 0 and 0.0 <= past(row - 1) < past(row):
        row -= 1
    return row


def near_misses(
    problem: Problem,
    approaches: Iterable[Approach],
    targets: Array,
    change_points: Array,
    reached: Array,
    stops: Array,
    least_gap: float = 0.0,
) -> list[tuple[int, Array]]:
    """The row and the drivers' scalars at each, if it is among those `reached` or makes one of the `stops`."""
    found, unspun = list[_Found](), [body for body in problem.oriented_bodies if body not in rotors(problem.linkage)]
    for row, pose, direction in approaches:
        direction = at_linkage_speed(problem.jacobian, pose, direction)
        drivers, heading = pose.scalars[problem.linkage.free_scalars :], direction[problem.jacobian.unknowns :]
        units = np.maximum(np.abs(heading), 1.0)  # each driver's travel for a unit move of the linkage
        to_change_point = np.abs((change_points - drivers) / units).max(axis=1, initial=0.0).min(initial=np.inf)
        neck = _neck(problem, pose, direction, to_change_point < _BESIDE)
        # Beside branches that touch, the saddle seems to lie a third of the way to the contact.
        if neck is None or neck.gap < least_gap or 0 < to_change_point < 5 * abs(neck.ahead):
            continue
        is_stop = (np.abs(stops - drivers) < _BESIDE * units).all(axis=1).any()
        drivers = drivers + neck.ahead * heading
        beyond = largest((drivers - np.clip(drivers, reached.min(axis=0), reached.max(axis=0))) / units)
        if beyond > 3 * neck.gap**0.5 and not (neck.is_entered and (is_stop or beyond <= _BESIDE)):
            continue
        place, doubt = drivers, largest(units) * (abs(neck.ahead) if neck.is_entered else 1e-4)
        if not len(drivers):
            place, doubt = pose.frames[unspun, :POSE_SLOTS], 0.2 + abs(neck.ahead)
        found.append(_Found(_row_beyond(targets, row, drivers, heading), drivers, place, doubt))
    return [(row, drivers) for row, drivers, *_ in _each_once(found)]


def is_nearly_singular(problem: Problem) -> bool:
    """Whether a change of the drawing within the model's precision could put it on another branch."""
    jacobian = problem.jacobian
    g = reduced(jacobian, problem.start, np.zeros(jacobian.unknowns + jacobian.drivers), [])
    return g is not None and abs(g.g_u) <= 3 * max(problem.linkage.drawing.allowance) * max(g.g_uu, g.precision)
