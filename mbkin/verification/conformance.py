"""A check that any formulation can be put through, on every joint type and every kind of driver."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mbkin.assembly.prepared_problem import prepare
from mbkin.errors import MbkinError
from mbkin.formulations.base import Formulation
from mbkin.geometry.frames import ACCELERATION, ALPHA, AXES, OMEGA, ORIGIN, VELOCITY
from mbkin.geometry.vectors import Array
from mbkin.joints import JOINT_TYPES
from mbkin.joints.basic_constraints import Kind
from mbkin.kinematics.solve import solve
from mbkin.linkage.linkage import linkage_of
from mbkin.mechanism import Mechanism
from mbkin.verification.compare import compare
from mbkin.verification.random_loops import random_loop

_STEP = 1e-3
_ACCURACY = 1e-6


class Case(NamedTuple):
    title: str
    mechanism: Mechanism
    cut: tuple[str, ...] = ()


def cases() -> Iterator[Case]:
    """Each joint type both ways round, in the tree and cut; each kind of driver; a coupling; an idle freedom."""
    for kind in JOINT_TYPES:
        for backwards in (False, True):
            loop = random_loop([kind], seed=1, backwards=[1] * backwards)
            title = f"{kind} joint{', backwards' * backwards}"
            yield Case(title, loop, (list(loop.joints)[-1],))
            yield Case(f"{title}, cut", loop, ("j1",))
        for name in (name for name in loop.measures if name.startswith("j1_")):
            yield Case(f"{kind} joint, driven by its {name[3:]}", loop.driven_by(name))
            yield Case(f"{kind} joint, cut and driven by its {name[3:]}", loop.driven_by(name), ("j1",))
    loop = random_loop(["spherical", "universal"], seed=2)
    for name, measure in loop.measures.items():
        if measure.type != "joint":
            yield Case(f"driven by a measure of type {measure.type}", loop.driven_by(name))

    joints = dict(loop.joints) | {"j3": loop.joints["j3"].model_dump() | {"type": "cylindrical"}}
    geared = {"joints": joints, "couplings": {"rack": {"follower": "j3.slide", "ratios": {"j0": 0.4}}}}
    yield Case("rack and pinion", loop.model_copy(update=geared))
    rows = [(turn, turn / 4 + turn**2 / 2000 - turn**3 / 1e5) for turn in (-170, -80, 40, 160)]
    tabulated = {"follower": "j3.slide", "leader": "j0", "table": rows}
    yield Case("tabulated coupling", loop.model_copy(update={"joints": joints, "couplings": {"gear": tabulated}}))

    rod = random_loop(["distance"], seed=3)
    ends = {
        end: {"type": "spherical", "bodies": [body, "rod"], "at": end} for body, end in (("b1", "A1"), ("b2", "B1"))
    }
    joints = {name: joint for name, joint in rod.joints.items() if name != "j1"} | ends
    yield Case(
        "idle rod", rod.model_copy(update={"bodies": {**rod.bodies, "rod": {"points": [*ends]}}, "joints": joints})
    )


def _differences(function: Callable[[float], Array]) -> tuple[Array, Array]:
    """The first and second derivatives at 0, by central differences of the fourth order."""
    far_back, back, here, ahead, far_ahead = (function(_STEP * k) for k in range(-2, 3))
    first = (8 * (ahead - back) - (far_ahead - far_back)) / (12 * _STEP)
    return first, (16 * (ahead + back) - (far_ahead + far_back) - 30 * here) / (12 * _STEP**2)


def _differs(claimed: Array, estimated: Array) -> bool:
    return not np.abs(claimed - estimated).max(initial=0.0) <= _ACCURACY * max(1.0, np.abs(estimated).max(initial=0.0))


def _moved(x: Array, change: Array) -> Array:
    return np.concatenate([x[: len(change)] + change, x[len(change) :]])


def _derivative_faults(formulation: Formulation, x: Array) -> Iterator[str]:
    """Away from the assembled pose, where terms that vanish there show too."""
    random, columns = np.random.default_rng(0), formulation.unknowns + formulation.drivers
    x = _moved(x, 0.1 * random.standard_normal(columns))
    for velocity in 0.5 * random.standard_normal((3, columns)):
        first, second = _differences(lambda t, v=velocity: formulation.linearise(_moved(x, t * v))[0])  # type: ignore[misc]
        if _differs(formulation.linearise(x)[1] @ velocity, first):
            yield "the Jacobian differs from finite differences of the residual"
        if _differs(formulation.curvature(x, velocity), second):
            yield "the curvature differs from finite differences of the residual"


def _motion_faults(formulation: Formulation, x: Array) -> Iterator[str]:
    """Along the mechanism's own path, since a body need be rigid only there."""
    jacobian, unknowns = formulation.linearise(x)[1], formulation.unknowns
    give = np.linalg.pinv(jacobian[:, :unknowns])
    velocity = np.append(-give @ jacobian[:, unknowns], 1.0)
    velocity /= 2 * np.abs(velocity).max()
    acceleration = np.append(-give @ formulation.curvature(x, velocity), 0.0) + velocity
    rates, second_rates = _differences(lambda t: formulation.poses(_moved(x, t * velocity + t * t / 2 * acceleration)))
    frames = formulation.motions(x, velocity, acceleration)
    omega, alpha = (np.cross(frames[:, AXES], part[:, AXES]).sum(axis=1) / 2 for part in (rates, second_rates))
    if _differs(frames[:, VELOCITY], rates[:, ORIGIN]) or _differs(frames[:, OMEGA], omega):
        yield "the bodies' velocities differ from finite differences of their poses"
    if _differs(frames[:, ACCELERATION], second_rates[:, ORIGIN]) or _differs(frames[:, ALPHA], alpha):
        yield "the bodies' accelerations differ from finite differences of their poses"


def _reachable(mechanism: Mechanism, peer: str) -> Array:
    """Three values of the driver, well inside its travel."""
    driver = mechanism.drivers[0]
    gauge = linkage_of(mechanism).gauges[driver]
    drawn, gain = gauge.drawn, gauge.gain
    ends = [drawn, drawn - 0.1 * gain, drawn + 0.1 * gain]
    for row, stop in solve(mechanism, {driver: ends}, formulation=peer, on_failure="mask").limits:
        ends[row] = stop[driver]
    return (np.array(ends) + drawn) / 2


def case_faults(formulation: str, case: Case) -> list[str]:
    """What is wrong with a formulation on one case."""
    mechanism, peer = case.mechanism, "absolute" if formulation == "rodrigues" else "rodrigues"
    values = _reachable(mechanism, peer)
    try:
        problem = prepare(mechanism, formulation, case.cut)
        faults = []
        # A hold is no derivative of anything, so only the comparison can test it.
        if not any(basic.kind == Kind.HOLD for basic in problem.linkage.constraints):
            faults += [
                *_derivative_faults(problem.formulation, problem.x),
                *_motion_faults(problem.formulation, problem.x),
            ]
        comparison = compare(mechanism, {mechanism.drivers[0]: values}, formulations=[formulation, peer], cut=case.cut)
    except MbkinError as error:
        return [str(error)]
    faults += [f"{name} failed: {error}" for name, error in comparison.failures.items()]
    faults += [f"its motion differs from that of {peer}"] * (not comparison.agrees and not comparison.failures)
    return list(dict.fromkeys(faults))


def check_formulation(formulation: str) -> list[str]:
    """Test a registered formulation against finite differences and a built-in one.

    Return its faults; none if it conforms.
    """
    prepare(random_loop(["spherical"], seed=1), formulation)  # an unknown name is the caller's fault, and is raised
    return [f"{case.title}: {fault}" for case in cases() for fault in case_faults(formulation, case)]
