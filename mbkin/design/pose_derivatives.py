"""How poses and their outputs change with the design. From Φ(z, b) = 0 follows Φ_z δz = −Φ_b δb."""

from collections.abc import Callable

import numpy as np

from mbkin.assembly.prepared_problem import Problem
from mbkin.design import output_selection as out
from mbkin.design.idle_freedom_check import frees_a_spin
from mbkin.formulations.constraint_rows import in_world
from mbkin.geometry.vectors import Array, add, vec
from mbkin.kinematics.derived_outputs import PosedKinematics
from mbkin.kinematics.readout import Readout
from mbkin.linearization.design_rates import RowChange, row_changes
from mbkin.linearization.linearization import Linearization
from mbkin.linkage.design_variants import Derivatives, independent_groups
from mbkin.linkage.parameters import number_at
from mbkin.linkage.pose import Pose
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter

_NUDGE = 2e-6  # of the mechanism's size, along the exact derivative


class LinkageDerivatives:
    """All that does not depend on the pose: the rates of the linkage's own numbers, with the parameters last."""

    def __init__(self, mechanism: Mechanism, problem: Problem, parameters: tuple[Parameter, ...]) -> None:
        self.problem, self.count, self.columns = problem, len(parameters), independent_groups(parameters)
        self.groups = [{parameters[i]: number_at(mechanism, parameters[i]) for i in group} for group in self.columns]
        self._parts = [Derivatives(mechanism, values, parameters) for values in self.groups]
        self.row_changes = row_changes(self.total(lambda rates: rates.rows(problem.idle.added_to(rates.linkage).rows)))
        self.constants = np.hstack(
            [np.zeros((self.count, len(problem.linkage.rows))), self.total(Derivatives.couplings).T]
        )
        self.frees_a_spin = frees_a_spin(mechanism, problem, self.groups, parameters)

    def total(self, rate: Callable[[Derivatives], Array]) -> Array:
        """A rate by all the parameters. Each group's is zero in the other groups' columns."""
        return sum(map(rate, self._parts[1:]), rate(self._parts[0]))

    def shift_rate(self, measure: str) -> Array:
        return self.total(lambda rates: rates.rate(rates.linkage.gauges[measure].shift))

    def driver_speeds(self, as_drawn: tuple[str, ...]) -> Array:
        """A driver's scalar changes with the design if its zero, or the drawn value that it is left at, does."""
        linkage = self.problem.linkage

        def rate(name: str) -> Array:
            if name in as_drawn:
                return self.total(lambda rates: rates.rate(rates.linkage.gauges[name].scalar.drawn))
            return -self.shift_rate(name) / linkage.gauges[name].gain

        return np.array([rate(name) for name in linkage.drivers]).reshape(-1, self.count).T


class PoseDerivatives(Linearization):
    """Those of some rows, with a case for each parameter. An output's have the shape (labels, parameters, rows)."""

    def __init__(self, design: LinkageDerivatives, pose: Pose, regular: Array, speeds: Array) -> None:
        changes = {"row_changes": design.row_changes, "constants": design.constants}
        super().__init__(design.problem.jacobian, pose, regular, speeds, **changes)  # type: ignore[arg-type]
        self.design, self.regular, self.linkage = design, regular, design.problem.linkage

    def point(self, address: str) -> Array:
        body, local = self.linkage.drawing.locate(address, ())
        own = self.design.total(lambda rates: rates.rates(rates.linkage.drawing.locate(address, ())[1]))
        rate = self.point_rate(body, local)
        if own.any():
            rate = add(rate, in_world(self.pose.frames, body, vec(own[..., None])))
        return self.linkage.drawing.scale.length * np.array(rate)

    def measure(self, name: str) -> Array:
        scalar, gain, _ = self.linkage.gauges[name]
        change = self.design.total(lambda rates: rates.row(rates.linkage.gauges[name].scalar.basic))
        rate = self.scalar_rate(scalar.basic, change=RowChange.of(change[..., None]))
        return (gain * rate + self.design.shift_rate(name)[:, None])[None]

    def nudged(self, mechanism: Mechanism, turns: dict[str, Array], group: int) -> tuple[PosedKinematics, Array]:
        """A group's parameters each a little larger, then smaller, posed by the derivatives; and the steps.

        A derived output is any function at all, so it is differenced between these. No pose is solved for again.
        """
        design, rates = self.design, self.rates[self.design.columns[group]]
        fastest = np.nan_to_num(np.abs(rates[:, : self.jacobian.unknowns])).max(axis=(1, 2), initial=0.0)
        steps = _NUDGE / np.maximum(fastest, 1.0 / self.linkage.drawing.scale.length)
        signed = np.concatenate([np.diag(steps), -np.diag(steps)])
        values = {key: value + signed[:, [index]] for index, (key, value) in enumerate(design.groups[group].items())}
        change = steps[:, None] * rates.swapaxes(0, 1)
        frames, scalars = Pose(*(part[..., None, :] for part in self.pose)).moved(np.hstack([change, -change]))
        readout = Readout(design.problem.variant(mechanism, values), frames, turns, scalars[None])
        return PosedKinematics(mechanism, readout, self.regular & np.isfinite(frames).all(axis=(0, 1, 2))), steps

    def outputs(self, mechanism: Mechanism, wanted: list[out.RequestedOutput], turns: dict[str, Array]) -> Array:
        groups = self.design.columns if any(one.kind == out.DERIVED for one in wanted) else []
        nudged, drawing = [self.nudged(mechanism, turns, group) for group in range(len(groups))], self.linkage.drawing
        found = []
        for one in wanted:
            if one.kind == out.POINT:
                found.append(self.point(one.name)[[*one.axes]])
            elif one.kind == out.BODY:
                found.append(drawing.scale.angle * np.array(self.twist(drawing.index[one.name])[1])[[*one.axes]])
            elif one.kind == out.MEASURE:
                found.append(self.measure(one.name))
            else:
                found.append(np.empty((1, self.design.count, len(self.regular))))
                for chosen, (designs, steps) in zip(groups, nudged, strict=True):
                    larger, smaller = np.split(out.values_of([one], designs, (2 * len(steps), len(self.regular))), 2)
                    found[-1][0, chosen] = (larger - smaller)[..., 0] / (2 * steps[:, None])
        return np.concatenate(found)
