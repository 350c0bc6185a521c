"""Counting a mechanism's freedoms."""

from dataclasses import dataclass

import numpy as np

from mbkin.assembly.diagnosis import reversed_parts
from mbkin.assembly.fitting.fit import fitted
from mbkin.assembly.idle_freedoms import find_idle
from mbkin.assembly.instantaneous_freedoms import Freedoms, freedoms_at
from mbkin.assembly.prepared_problem import assembler_for
from mbkin.errors import AssemblyError, InputError
from mbkin.formulations.base import tolerances_of
from mbkin.formulations.registry import AUTO
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.linkage import Linkage, link, linkage_of
from mbkin.linkage.pose import Pose, drawn_pose
from mbkin.mechanism import Mechanism


@dataclass(frozen=True)
class Mobility:
    """`dof` counts the finite motions, the `idle` ones included, and `redundant` the equations that others imply.

    `instantaneous` is larger than `dof` where the mechanism is drawn at a singular pose, or is rigid but shaky.
    """

    dof: int
    idle: int
    redundant: int
    instantaneous: int


def mobility(mechanism: Mechanism) -> Mobility:
    """The mechanism's freedoms near its assembled drawing, whatever its drivers.

    A joint is six equations less its freedoms.
    """
    mechanism = fitted(mechanism)
    linkage = link(mechanism, linkage_of(mechanism).drawing, ())
    pose = _assembled(mechanism, linkage)
    idle = find_idle(linkage, pose)
    free = freedoms_at(CartesianJacobian(idle.added_to(linkage)), pose)
    if not all(block.complete for block in free.blocks):
        raise InputError(
            f"the mechanism has {free.number} or more coupled freedoms, too many to count in so large a model"
        )
    dof = len(idle.holds) + _finite(free)
    equations = sum(6 - joint.freedoms for joint in mechanism.joints.values()) + len(mechanism.couplings)
    rank = 6 * (len(linkage.bodies) - 1) - dof
    return Mobility(dof, len(idle.holds), equations - rank, len(idle.holds) + free.number)


def _assembled(mechanism: Mechanism, undriven: Linkage) -> Pose:
    """The pose that a solve starts from; or, if the drivers forbid that, the nearest with them let go."""
    drawn = drawn_pose(undriven)
    closed = np.abs(CartesianJacobian(undriven).at(drawn)[0]).max(initial=0.0) <= tolerances_of(undriven).precision
    if closed and not reversed_parts(undriven, drawn):
        return drawn
    try:
        return _nearest(mechanism, undriven)
    except AssemblyError:
        return _nearest(mechanism.driven_by(), undriven)


def _nearest(mechanism: Mechanism, undriven: Linkage) -> Pose:
    assembler = assembler_for(mechanism, AUTO)
    frames, scalars = assembler.pose(assembler.nearest())
    return Pose(frames, scalars[[assembler.linkage.scalar_index[name] for name in undriven.scalars]])


def _finite(free: Freedoms) -> int:
    """How many of the first-order freedoms are real."""
    if not free.number or not free.redundant:
        return free.number  # independent equations leave a smooth set of poses
    # Step to a nearby pose, where branches no longer cross. Those that the mechanism only seems to have there close up.
    nearby = [freedoms_at(free.jacobian, pose) for pose, _ in free.travelled(2 if free.number == 1 else 6, nudge=3e-2)]
    return max((_travelled_rank(there) for there in nearby), default=0)


def _travelled_rank(free: Freedoms) -> int:
    if free.number <= 1 or not free.redundant:
        return free.number
    motions = [motion for _, motion in free.travelled(free.number + 8, nudge=1e-4)]
    return int(np.linalg.matrix_rank(np.array(motions), tol=0.05)) if motions else 0
