"""The bushing's keys. `mbkin.forces.bushing` has its law."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag, model_validator

from mbkin.model.forces import Curve, LoadTable, deflection_for, piecewise_linear
from mbkin.model.parts import is_list
from mbkin.schema import Direction, EulerParameters, Frozen, Name, Number, Pair, Vector, fault

_NONE = (0.0, 0.0, 0.0)


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError(f"it cannot be negative, but is {value:g}")
    return value


def _for_each_axis(value: Any) -> Any:
    if is_list(value) and len(value) != 3:
        raise ValueError(f"expected one value, or one for each of x, y and z, but got {len(value)}")
    return value if is_list(value) else (value,) * 3


_Size = Annotated[Number, AfterValidator(_not_negative)]
_Rate = Annotated[
    Annotated[_Size, Tag("<number>")] | Annotated[LoadTable, Tag("<table>")],
    Discriminator(lambda value: "<table>" if is_list(value) else "<number>"),
]
Rates = Annotated[tuple[_Rate, _Rate, _Rate] | _Size, BeforeValidator(_for_each_axis)]
Dampings = Annotated[tuple[_Size, _Size, _Size] | _Size, BeforeValidator(_for_each_axis)]
_At = Annotated[
    Annotated[Name, Tag("<one>")] | Annotated[Pair[Name], Tag("<two>")],
    Discriminator(lambda value: "<two>" if is_list(value) else "<one>"),
]


class Bush(Frozen):
    """A bushing's rates and axes. `axis` is its z, and `x_axis` is made square to that. It has its preloads as drawn.

    Each rate is along or about x, y and z, and is a number or a table of [deflection, load] rows. One number serves all
    three. A rotational rate is a torque for one of the model's angle units.
    """

    axis: Direction | None = None
    x_axis: Direction | None = None
    stiffness: Rates
    rotational_stiffness: Rates = _NONE
    preload: Vector = _NONE
    rotational_preload: Vector = _NONE
    damping: Dampings = _NONE
    rotational_damping: Dampings = _NONE


class Bushing(Bush):
    """An elastic joint between two bodies. In place of its axes, `frames` may give one in each body."""

    type: Literal["bushing"] = "bushing"
    bodies: Pair[Name]
    at: _At
    frames: Pair[EulerParameters] | None = None

    @model_validator(mode="after")
    def _has_its_axes(self) -> Self:
        if self.bodies[0] == self.bodies[1]:
            raise fault(("bodies",), f"it joins {self.bodies[0]!r} to itself")
        if self.frames and (self.axis or self.x_axis):
            raise fault(("frames",), "give 'frames' or the axes, not both")
        for key, other in (("axis", 2), ("x_axis", 1)):
            if not (self.frames or getattr(self, key)) and (unequal := self._differs(other)):
                raise fault((), f"its {unequal} differs between x and {'xyz'[other]}, so it needs an {key!r}")
        self.curves()
        return self

    def _differs(self, axis: int) -> str | None:
        for kind in ("", "rotational_"):
            for key in (f"{kind}stiffness", f"{kind}damping", f"{kind}preload"):
                own = getattr(self, key)
                is_sided = any(isinstance(rate, tuple) for rate in own[: axis + 1]) or "preload" in key
                if own[0] != own[axis] or (is_sided and any(own[: axis + 1])):
                    return key
        return None

    @property
    def ends(self) -> tuple[str, str]:
        return (self.at, self.at) if isinstance(self.at, str) else self.at

    @property
    def resists_spin(self) -> bool:
        """Whether it does more than a spring between two points would."""
        return bool(self._differs(1) or self._differs(2) or any(self.rotational_stiffness + self.rotational_damping))  # type: ignore[arg-type, operator]

    def curves(self) -> list[tuple[Curve, Curve]]:
        """For each of its six axes, the load against the deflection from the drawing, and against the rate of that."""
        found = []
        for kind in ("", "rotational_"):
            laws = (getattr(self, kind + key) for key in ("stiffness", "preload", "damping"))
            for rate, preload, damping in zip(*laws, strict=True):
                is_table = isinstance(rate, tuple)
                start = deflection_for(rate, preload, f"{kind}preload") if is_table and preload else 0.0
                curve = tuple((x - start, y + (0.0 if is_table else preload)) for x, y in piecewise_linear(rate))
                found.append((curve, piecewise_linear(damping)))
        return found
