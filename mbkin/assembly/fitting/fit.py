"""Whether a model's typed dimensions need fitting, and the model that has them fitted.

An overconstrained linkage moves only if its dimensions are exact, and a rod's spin is idle only if the rod is exactly
straight. Drivers take no part in the fit, so those that disagree are never made to agree.
"""

import numpy as np

from mbkin.assembly.fitting.equations import FitEquations
from mbkin.assembly.fitting.flat_curves import flattened
from mbkin.assembly.fitting.sampled_motion import sampled_motion, stays_open
from mbkin.assembly.fitting.straight_rods import Rod, nearly_idle_rods
from mbkin.assembly.fitting.typed_numbers import changes_text, spare_points, typed_numbers
from mbkin.assembly.instantaneous_freedoms import freedoms_at
from mbkin.assembly.prepared_problem import Cut, assembler_for, prepare, softness
from mbkin.errors import ConflictError, UnderdrivenError
from mbkin.formulations.registry import AUTO
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.design_variants import variant
from mbkin.linkage.drawing import MOST_BODIES_FITTED
from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.pose import Pose, drawn_pose
from mbkin.linkage.units import precision_text
from mbkin.mechanism import Mechanism, checked
from mbkin.model.cache import derived
from mbkin.model.parameter_paths import Parameter
from mbkin.solver.levenberg_marquardt import Damping
from mbkin.solver.linalg.vectors import probe_vector
from mbkin.solver.solver import Solver
from mbkin.solver.workspace import Tolerances

_EXACT = 0.01  # of the slack. A residual that is spread over a loop is far smaller than the gap that a sweep sees.
_NUDGE = 0.1
_MOST_BODIES_SAMPLED_FLAT = 20  # beyond it, there are so many branches that walks along them close too slowly
_ROUNDS, _REWEIGHTINGS = 3, 6
_TO_EXACT = Damping(first=0.01, relaxation=0.5, most_iterations=60, least_gain=0.01)


def fitted(mechanism: Mechanism) -> Mechanism:
    """The model that is solved: this one, or one that is exact after the least change within its `precision`.

    Only what rounding has spoilt is fitted: the motion of an overconstrained linkage, and the straightness of a rod.
    """
    return fitted_for(checked(mechanism), AUTO)


def fitted_for(mechanism: Mechanism, formulation: str, cut: Cut = None) -> Mechanism:
    """The same for any formulation, but the one that is to be used saves work."""

    def make() -> Mechanism | None:
        if mechanism.precision == 0 or len(mechanism.bodies) > MOST_BODIES_FITTED:
            return None
        return None if _is_exact(mechanism, formulation, cut) else _fit(mechanism)

    return derived(checked(mechanism), "fitted", make) or mechanism


def fit_notes(mechanism: Mechanism) -> list[str]:
    """What was changed to make this model, if it is a fitted one."""
    return derived(mechanism, "fit notes", list[str])


def _is_exact(mechanism: Mechanism, formulation: str, cut: Cut) -> bool:
    """A quick test that most models pass. A residual is analytic, so if it is zero after one move it is after any."""
    if mechanism.is_compliant:  # it has freedoms to spare, so it needs a fit only if an equation is nearly redundant
        jacobian = CartesianJacobian(linkage := linkage_of(mechanism))
        return not freedoms_at(jacobian, drawn_pose(linkage), softness(linkage)).redundant
    try:
        problem = prepare(mechanism, formulation, cut)
    except ConflictError as error:
        drawing = linkage_of(mechanism).drawing
        return error.gap > 100 * max(drawing.allowance) * drawing.scale.length  # far beyond any fit
    except UnderdrivenError:
        return False
    jacobian = problem.jacobian
    is_long_and_flat = problem.singular and len(mechanism.bodies) > _MOST_BODIES_SAMPLED_FLAT
    if (problem.is_soft and not is_long_and_flat) or jacobian.equations == jacobian.unknowns:
        return not problem.is_soft
    x, solver = problem.x.copy(), problem.take_solver()
    x[problem.formulation.unknowns :][: jacobian.drivers] += _NUDGE * probe_vector(jacobian.drivers)
    residual = solver.assemble(x)[1]
    problem.spare_solvers.append(solver)
    return residual <= 0.1 * _EXACT * problem.tolerances.slack


def _fit(mechanism: Mechanism) -> Mechanism | None:
    mechanism, curves = flattened(mechanism)
    linkage = linkage_of(mechanism)
    try:
        assembler = assembler_for(mechanism, AUTO, loose=True)
        start = assembler.pose(assembler.nearest())
    except ConflictError:
        return None
    rods, limits, undriven = nearly_idle_rods(linkage, start), assembler.tolerances, variant(mechanism, {}, ())
    start = start._replace(scalars=start.scalars[[linkage.scalar_index[name] for name in undriven.scalars]])

    # Each round checks the last on poses that it has not seen.
    values: dict[Parameter, float] | None = {}
    poses, exact = list[Pose](), _EXACT * limits.slack
    for seed in range(_ROUNDS + 1):
        if values is None:
            return None
        trial = variant(mechanism, values, ())
        samples = sampled_motion(jacobian := CartesianJacobian(trial), start, seed)
        unclosed = (pose for pose, residual in samples if residual > exact)
        is_open = any(values or stays_open(jacobian, start, pose, exact) for pose in unclosed)
        if not is_open and not any(abs(bend) > exact for rod in rods for bend in rod.bends(trial)):
            return _with_note(mechanism, values, curves) if values or curves else None
        poses += [pose for pose, _ in samples if is_open]
        values = _least_change(mechanism, poses, rods, limits)
    return None


def _least_change(
    mechanism: Mechanism, poses: list[Pose], rods: list[Rod], limits: Tolerances
) -> dict[Parameter, float] | None:
    """A rod is straightened, if it can be, without moving any joint."""
    allowed = typed_numbers(mechanism)
    spare = {} if poses else {key: allowed[key] for key in allowed.keys() & spare_points(mechanism)}
    found = _within(mechanism, dict(sorted(spare.items())), poses, rods, limits) if spare else None
    return found or _within(mechanism, allowed, poses, rods, limits)


def _within(
    mechanism: Mechanism, allowed: dict[Parameter, float], poses: list[Pose], rods: list[Rod], limits: Tolerances
) -> dict[Parameter, float] | None:
    """Least squares in shares of each number's allowance. Any that exceeds its own is weighted until it does not."""
    unit, allowances = linkage_of(mechanism).drawing.allowance.length, np.array([*allowed.values()])
    equations = FitEquations(mechanism, dict(zip(allowed, allowances / unit, strict=True)), poses, rods)
    for _ in range(_REWEIGHTINGS):
        x, residual = Solver(equations, equations.unknowns, limits).assemble(np.zeros(equations.unknowns), _TO_EXACT)
        shares = np.abs(equations.scales * x) / allowances
        if not residual <= _EXACT * limits.slack or shares @ shares > shares.sum():
            return None  # the second shows that no other change could keep every share below one
        if shares.max() <= 1:
            return {
                key: value for (key, value), share in zip(equations.values(x).items(), shares, strict=True) if share
            }
        equations.scales /= np.maximum(1.1 * shares, 1.0)
    return None


def _with_note(mechanism: Mechanism, values: dict[Parameter, float], curves: list[str]) -> Mechanism:
    exact = mechanism.replace({str(key): value for key, value in values.items()})
    changes = ", ".join([*curves, *([changes_text(mechanism, exact)] if values else [])])
    derived(exact, "fitted", lambda: None)
    fit_notes(exact).append(
        f"As typed, the dimensions do not quite fit, so they were changed within the model's precision of "
        f"{precision_text(linkage_of(mechanism))} a coordinate: {changes}. "
        "mbkin.fitted, or 'mbkin check --save', gives the fitted model."
    )
    return exact
