"""What follows from a model's declared wheels: each wheel's side and drivers, and which wheels share an axle."""

from typing import NamedTuple

from mbkin.linkage.linkage import linkage_of
from mbkin.linkage.wheels import side_of
from mbkin.mechanism import Mechanism
from mbkin.model.cache import derived
from mbkin.model.wheels import Vehicle, Wheel


class Role(NamedTuple):
    """A declared wheel. `side` is 1 on the left and -1 on the right, and the drivers are None where it has none.

    `mate` is the other wheel of its axle. `has_wheelbase` says whether the model states or shows one.
    """

    name: str
    wheel: Wheel
    vehicle: Vehicle
    side: int
    bump: str | None
    rack: str | None
    roll: str | None
    mate: str | None
    solid: bool
    has_wheelbase: bool

    @property
    def beam(self) -> str:
        """The body of a solid axle. Unless the axle steers, that is the wheel's own carrier."""
        return self.vehicle.beams.get(self.wheel.position, self.wheel.body)

    @property
    def on_beam(self) -> str:
        """The wheel centre as a point of that body, which does not move as the wheel steers."""
        return f"{self.beam}.{self.wheel.center.partition('.')[2]}"

    @property
    def steers(self) -> bool:
        """Whether the steering wheel turns it. A rear wheel's rack only stands for its toe link."""
        return self.rack is not None and self.wheel.position == "front"


def roles_of(mechanism: Mechanism) -> dict[str, Role]:
    return derived(mechanism, "wheel roles", lambda: _roles(mechanism))


def _roles(mechanism: Mechanism) -> dict[str, Role]:
    wheels, vehicle, drawing = mechanism.wheels, mechanism.vehicle, linkage_of(mechanism).drawing
    has_wheelbase = vehicle.wheelbase is not None or len({wheel.position for wheel in wheels.values()}) > 1
    roll = vehicle.roll if vehicle.roll in mechanism.drivers else None
    roles = {}
    for name, wheel in wheels.items():
        mate = next((other for other in wheels if other != name and wheels[other].position == wheel.position), None)
        solid = mate is not None and (wheels[mate].body == wheel.body or wheel.position in vehicle.beams)
        side, bump, rack = side_of(wheel, vehicle, drawing), _bump(mechanism, wheel), _rack(mechanism, wheel)
        roles[name] = Role(name, wheel, vehicle, side, bump, rack, roll, mate, solid, has_wheelbase)
    return roles


def _rack(mechanism: Mechanism, wheel: Wheel) -> str | None:
    # An undeclared driver called rack is taken for this wheel's only if no other wheel claims it.
    claimed = any(other.rack for other in mechanism.wheels.values())
    name = wheel.rack if claimed else "rack"
    return name if name in mechanism.drivers else None


def _bump(mechanism: Mechanism, wheel: Wheel) -> str | None:
    """Any driver that lifts the wheel will do, since rates are divided by the wheel centre's."""
    if (name := wheel.bump or "bump") in mechanism.drivers:
        return name
    others = [driver for driver in mechanism.drivers if driver != _rack(mechanism, wheel)]
    return others[0] if len(others) == 1 else None


def axle_drivers(role: Role, mate: Role) -> tuple[str, str] | None:
    """The two drivers that between them heave and roll an axle, if it has two freedoms."""
    drivers = list(dict.fromkeys(filter(None, (role.bump, mate.bump, role.roll))))
    return (drivers[0], drivers[1]) if len(drivers) > 1 else None
