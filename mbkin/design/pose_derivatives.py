"""How poses change with the design. From Φ(z, b) = 0 follows Φ_z δz = −Φ_b δb: one factorisation for all parameters."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mbkin.assembly.problem import Problem
from mbkin.design import outputs as out
from mbkin.design.idleness import frees_a_spin
from mbkin.design.posed import PosedDesigns
from mbkin.formulations.constraint_rows import row_table
from mbkin.geometry.frames import AXES, GROUND, ORIGIN, POSE_SLOTS
from mbkin.geometry.rotations import compose, from_euler
from mbkin.geometry.vectors import Array, vec
from mbkin.joints.coordinates import read, vectors_of
from mbkin.kinematics.readout import Readout
from mbkin.linearization.gradients import gradients_along
from mbkin.linearization.jacobian import Pose, Twists
from mbkin.linearization.stacks import Stack
from mbkin.linkage.parameters import number_at
from mbkin.linkage.variants import Derivatives, independent_groups, variant
from mbkin.mechanism import Mechanism
from mbkin.model.parameter_paths import Parameter

_NUDGE = 2e-6  # of the mechanism's size, along the exact derivative


class Plan:
    """All that does not depend on the pose: the rates of the linkage's own numbers."""

    def __init__(self, mechanism: Mechanism, problem: Problem, parameters: tuple[Parameter, ...]) -> None:
        self.problem, self.twists = problem, Twists(problem.linkage)
        self.count, self.columns = len(parameters), independent_groups(parameters)
        self.groups = [{parameters[i]: number_at(mechanism, parameters[i]) for i in group} for group in self.columns]
        self._parts = [Derivatives(mechanism, values, parameters) for values in self.groups]
        self.row_rates = self.total(lambda rates: rates.rows(problem.idle.added_to(rates.linkage).rows))
        self.relation_rates = self.total(Derivatives.relations)
        self.frees_a_spin = frees_a_spin(mechanism, problem, self.groups, parameters)

    def total(self, rate: Callable[[Derivatives], Array]) -> Array:
        """A rate by all the parameters. Each group's is zero in the other groups' columns."""
        return sum(map(rate, self._parts[1:]), rate(self._parts[0]))

    def shift_rate(self, measure: str) -> Array:
        return self.total(lambda rates: rates.rate(rates.linkage.gauges[measure].shift))

    def driver_rates(self, as_drawn: tuple[str, ...]) -> Array:
        """A driver's scalar changes with the design if its zero, or the drawn value that it is left at, does."""
        linkage = self.problem.linkage

        def rate(name: str) -> Array:
            if name in as_drawn:
                return self.total(lambda rates: rates.rate(rates.linkage.gauges[name].scalar.drawn))
            return -self.shift_rate(name) / linkage.gauges[name].gain

        return np.array([rate(name) for name in linkage.drivers]).reshape(-1, self.count)


class Block:
    """The derivatives of some rows' poses."""

    def __init__(self, plan: Plan, pose: Pose, regular: Array, driver_rates: Array) -> None:
        self.plan, self.pose, self.regular, self.linkage = plan, pose, regular, plan.problem.linkage
        by_bodies, by_fields = gradients_along(plan.twists.table, pose)
        stack = Stack(plan.twists, pose, regular, by_bodies)
        errors = stack.by_drivers() @ driver_rates
        errors[:, : len(plan.row_rates)] += (by_fields @ plan.row_rates).swapaxes(0, 1)  # Φ_b δb
        errors[:, len(plan.row_rates) :] += plan.relation_rates
        self.changes, self.left = stack.cancel(errors)
        self.driver_rates = driver_rates

    def twist(self, body: int) -> Array:
        """A body's shift and turn: (rows, 6, parameters)."""
        if body == GROUND:
            return np.zeros((len(self.changes), 6, self.plan.count))
        return self.changes[:, 6 * body - 6 : 6 * body]

    @cached_property
    def scalar_rates(self) -> Array:
        driven = np.broadcast_to(self.driver_rates, (len(self.changes), *self.driver_rates.shape))
        return np.concatenate([self.changes[:, self.plan.twists.body_columns :], driven], axis=1)

    def point(self, address: str) -> Array:
        body, local = self.linkage.drawing.locate(address, ())
        rotation = self.pose.frames[body, AXES].T
        x, y, z = (rotation @ local).T
        carried = np.zeros((len(x), 3, 6))  # δr + δπ × arm
        carried[:, 0, 0] = carried[:, 1, 1] = carried[:, 2, 2] = 1.0
        carried[:, 0, 4], carried[:, 1, 5], carried[:, 2, 3] = z, x, y
        carried[:, 0, 5], carried[:, 1, 3], carried[:, 2, 4] = -y, -z, -x
        own = self.plan.total(lambda rates: rates.rates(rates.linkage.drawing.locate(address, ())[1]))
        return self.linkage.drawing.scale.length * (carried @ self.twist(body) + rotation @ own)

    def measure(self, name: str) -> Array:
        """A measure is the scalar of one more equation, so that equation gives its derivative."""
        (scalar, gain, _), shift_rate = self.linkage.gauges[name], self.plan.shift_rate(name)
        basic = scalar.basic
        if (place := self.linkage.scalar_index.get(str(basic.scalar))) is not None:
            return (gain * self.scalar_rates[:, place] + shift_rate)[:, None]
        table = row_table([basic], lambda _: 0)
        pose = Pose(self.pose.frames, read(basic, *vectors_of(basic, self.pose.frames))[None])
        by_bodies, by_fields = gradients_along(table, pose)
        _, force, first_moment, second_moment, by_scalar = (part[0] for part in by_bodies)
        field_rates = self.plan.total(lambda rates: rates.row(rates.linkage.gauges[name].scalar.basic))
        change = (by_fields[0] @ field_rates)[:, None]
        change = change + np.vstack([-force, first_moment]).T[:, None] @ self.twist(basic.first)
        change += np.vstack([force, second_moment]).T[:, None] @ self.twist(basic.second)
        by_scalar = np.where(np.abs(by_scalar) > 1e-9, by_scalar, np.nan)  # an angle or a distance at its corner
        return -gain * change / by_scalar[:, None, None] + shift_rate

    def nudged(self, mechanism: Mechanism, turns: dict[str, Array], group: int) -> tuple[PosedDesigns, Array]:
        """A group's parameters each a little larger, then smaller, posed by the derivatives; and the steps.

        A derived output is any function at all, so it is differenced between these. No pose is solved for again.
        """
        plan, (frames, scalars), chosen = self.plan, self.pose, self.plan.columns[group]
        fastest = np.nan_to_num(np.abs(self.changes[..., chosen])).max(axis=(0, 1), initial=0.0)
        steps = _NUDGE / np.maximum(fastest, 1.0 / self.linkage.drawing.scale.length)
        signed = np.concatenate([np.diag(steps), -np.diag(steps)])
        values = {key: value + signed[:, [index]] for index, (key, value) in enumerate(plan.groups[group].items())}
        linkage = plan.problem.idle.added_to(variant(mechanism, values))

        moved = np.repeat(frames[:, :POSE_SLOTS, :, None], 2 * len(chosen), axis=3)
        for body in range(1, len(frames)):
            twist = np.moveaxis(_times(self.twist(body)[..., chosen], steps), 0, -1)
            moved[body, ORIGIN] += twist[:3]
            axes = moved[body, AXES]
            moved[body, AXES] = compose(
                from_euler((1.0, vec(0.5 * twist[3:]))), (vec(axes[0]), vec(axes[1]), vec(axes[2]))
            )
        moved_scalars = scalars[:, None] + np.moveaxis(_times(self.scalar_rates[..., chosen], steps), 0, -1)
        regular = self.regular & np.isfinite(moved).all(axis=(0, 1, 2))
        return PosedDesigns(mechanism, linkage, Readout(linkage, moved, turns, moved_scalars[None]), regular), steps


def _times(rates: Array, steps: Array) -> Array:
    return np.concatenate([rates * steps, rates * -steps], axis=-1)


def output_rates(mechanism: Mechanism, block: Block, wanted: list[out.Wanted], turns: dict[str, Array]) -> Array:
    groups = block.plan.columns if any(one.kind == out.DERIVED for one in wanted) else []
    nudged = [block.nudged(mechanism, turns, group) for group in range(len(groups))]
    columns = []
    for one in wanted:
        if one.kind == out.POINT:
            columns.append(block.point(one.name)[:, one.axes])
        elif one.kind == out.BODY:
            turn = block.twist(block.linkage.drawing.index[one.name])[:, 3:]
            columns.append(block.linkage.drawing.scale.angle * turn[:, one.axes])
        elif one.kind == out.MEASURE:
            columns.append(block.measure(one.name))
        else:
            columns.append(np.empty((len(block.regular), 1, block.plan.count)))
            for chosen, (designs, steps) in zip(groups, nudged, strict=True):
                larger, smaller = np.split(out.values_of([one], designs, (2 * len(steps), len(block.regular))), 2)
                columns[-1][..., chosen] = np.moveaxis(larger - smaller, 0, -1) / (2 * steps)
    return np.concatenate(columns, axis=1)
