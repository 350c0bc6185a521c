"""The parts that any layout can take. A suspension has each one whose points it is given."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from mbkin.suspension.layouts import attachments, driveline
from mbkin.suspension.layouts.attachments import WheelKeys
from mbkin.suspension.layouts.builder import LinkageBuilder


class Part(NamedTuple):
    """It needs `points` for each wheel and `shared` ones once. `add` builds it at a wheel, and `join` across an axle.

    `on_solid` limits it to solid axles or to the others. One that is not `loaded` is left off in silence if incomplete.
    """

    summary: str
    points: tuple[str, ...] = ()
    add: Callable[[LinkageBuilder], WheelKeys] | None = None
    join: Callable[[LinkageBuilder], None] | None = None
    shared: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    on_solid: bool | None = None
    loaded: bool = True

    @property
    def needed(self) -> tuple[str, ...]:
        return *self.points, *self.shared

    def is_among(self, names: Collection[str]) -> bool:
        return all(name in names for name in self.needed)


DAMPER, SPRING = ("damper_inner", "damper_outer"), ("spring_inner", "spring_outer")
ROCKER = ("pushrod_inner", "pushrod_outer", "rocker_pivot")
DROP_LINK = ("arb_arm_end", "arb_link_outer")
ANTI_ROLL_BAR, T_BAR = ("arb_pivot", *DROP_LINK), ("tbar_pivot", *DROP_LINK)
STEERING_ARM = ("kingpin_upper", "kingpin_lower", "tierod_end")

# fmt: off
PARTS = (
    Part("a push or pull rod and its rocker", ROCKER, attachments.rocker, optional=("rocker_axis",)),
    Part("a damper: inner is on the chassis, and outer on the rocker if there is one", DAMPER, attachments.damper),
    Part("a spring apart from the damper", SPRING, attachments.spring),
    Part("an anti-roll bar", ANTI_ROLL_BAR, attachments.anti_roll_bar, optional=("arb_axis",)),
    Part("a T-bar", DROP_LINK, join=attachments.t_bar, shared=("tbar_pivot",), on_solid=False),
    Part("a third spring between the two sides", ("third_spring_outer",), join=attachments.third_spring,
         on_solid=False),
    Part("a third spring on a T-bar", DROP_LINK, join=attachments.third_spring_on_t_bar,
         shared=("tbar_pivot", "third_spring_chassis", "third_spring_tbar"), on_solid=False),
    Part("a driveshaft's joints", ("driveshaft_inner", "driveshaft_outer"), driveline.driveshaft, on_solid=False,
         loaded=False),
    Part("a propeller shaft's joints", join=driveline.propshaft, shared=("propshaft_chassis", "propshaft_axle"),
         on_solid=True, loaded=False),
    Part("steering", STEERING_ARM, driveline.kingpin, driveline.drag_link, ("drag_link_chassis", "drag_link_upright"),
         ("pitman_pivot", "pitman_axis"), on_solid=True),
)
# fmt: on
SHARED_BY_PARTS = frozenset(("pitman_pivot", "pitman_axis", *(name for part in PARTS for name in part.shared)))


def parts_for(is_solid: bool) -> list[Part]:
    return [part for part in PARTS if part.on_solid in (None, is_solid)]
