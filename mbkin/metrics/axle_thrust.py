"""How a solid axle's links turn a thrust on both tyres into vertical forces, by virtual work."""

from collections.abc import Sequence
from typing import Any, cast

from mbkin.geometry.vectors import Array, Vec
from mbkin.kinematics.derived_outputs import PosedKinematics
from mbkin.metrics.chassis import Chassis, quotient
from mbkin.metrics.wheel_roles import Role, axle_drivers


def lift_by_thrust(chassis: Chassis, roles: tuple[Role, Role], contacts: Sequence[Vec]) -> Array:
    """The vertical force that the links put on the first tyre, for a unit thrust on each.

    It is the forward travel of both contact points as that one rises and the other is held. Where one link is too many,
    its load is the one that makes those of mirror links most alike: equal, on a symmetric axle.
    """
    drivers, bind = axle_drivers(*roles), chassis.vehicle.released.get(roles[0].wheel.position)
    assert drivers is not None

    def rates(source: Chassis, cause: str) -> list[Array]:
        """Both contact points' rises, their travel together, and the bind."""
        own, other = (
            source.relative_twist(r.wheel.center, cause).at(at) for r, at in zip(roles, contacts, strict=True)
        )
        return [own[2], other[2], own[0] + other[0], source.rate(bind, {cause: 1.0}) if bind else 0.0 * own[0]]

    first, second = (rates(chassis, driver) for driver in drivers)
    per_rise = quotient(1.0, first[0] * second[1] - second[0] * first[1])

    def rising(own: Array | float, other: Array | float) -> list[Array]:
        a, b = per_rise * (own * second[1] - other * second[0]), per_rise * (other * first[0] - own * first[1])
        return [a * first[k] + b * second[k] for k in (2, 3)]

    travel, misfit = rising(1.0, 0.0)
    if not bind:
        return travel
    bodies = {role.beam for role in roles} | {chassis.body}
    rods = [name for name, j in chassis.mechanism.joints.items() if j.type == "distance" and set(j.bodies) == bodies]
    stretched = Chassis(cast(PosedKinematics, chassis.kinematics).by_lengths(rods))
    # Each link's load with the released one slack, and in the self-stress: by stretching it with the tyres held.
    loads: dict[str, tuple[Any, Any]] = {bind.removesuffix("_length"): (0.0, -1.0)}
    for rod in rods:
        own, other, own_travel, own_bind = rates(stretched, rod)
        correction = rising(own, other)
        loads[rod] = own_travel - correction[0], own_bind - correction[1]
    mirrors = {rod: rod.removesuffix(roles[0].name) + roles[1].name for rod in loads if rod.endswith(roles[0].name)}
    pairs = [(loads[rod], loads[mirror]) for rod, mirror in mirrors.items() if mirror in loads]
    unequal = [(a[0] - b[0], a[1] - b[1]) for a, b in pairs] or loads.values()
    return travel - misfit * sum(slack * stress for slack, stress in unequal) / sum(stress**2 for _, stress in unequal)
