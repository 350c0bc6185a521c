"""What every joint type has: its keys in the model, its two frames, and its definition."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import AfterValidator, Discriminator, Tag, model_validator

from mbkin.geometry.batch_numbers import choose, real
from mbkin.geometry.rotations import IDENTITY, Rotation, compose, frame_about, from_euler, rotate, transpose
from mbkin.geometry.splines import Spline
from mbkin.geometry.vectors import Vec, cross, dot, scale
from mbkin.joints.basic_constraints import Basic
from mbkin.joints.coordinates import read
from mbkin.joints.elementary_motions import Step
from mbkin.schema import Direction, EulerParameters, Frozen, Interval, Name, Number, Pair, Table, fault

# Turns a direction's spelling into a unit world vector. It is told the key, for errors, and which body to look at
# first.
Resolver = Callable[[Any, str, int], Vec]

# Turns as drawn lie in (−π, π]. The small bias keeps rounding from sending an exact half turn to −π.
_UPWARD = 1e-9


def _positive(length: float) -> float:
    if length <= 0:
        raise ValueError(f"the length must be greater than zero, but is {length:g}")
    return length


Length = Annotated[Number, AfterValidator(_positive)]
Ends = Annotated[
    Annotated[Name, Tag("<one>")] | Annotated[Pair[Name], Tag("<two>")],
    Discriminator(lambda value: "<one>" if isinstance(value, str | int) else "<two>"),
]
Ranges = Annotated[
    Annotated[Interval, Tag("<one>")] | Annotated[Table[Interval], Tag("<each>")],
    Discriminator(lambda value: "<each>" if isinstance(value, Mapping) else "<one>"),
]


class Offset(NamedTuple):
    """Where a joint's second frame stands in its first."""

    origin: Vec
    rotation: Rotation

    def read(self, basic: Basic, near: float = 0.0) -> Any:
        """The coordinate that a basic constraint defines, here."""
        if basic.first == 0:
            return read(basic, basic.a, basic.b, rotate(self.rotation, basic.c), self.origin, near)
        back = transpose(self.rotation)
        return read(basic, basic.a, basic.b, rotate(back, basic.c), rotate(back, scale(-1.0, self.origin)), near)


class Definition(NamedTuple):
    """A joint in its two views, which must allow the same motions.

    `constraints` are imposed between its frames. `chain` leads from the first frame to the second; a joint with none
    is always cut. `coordinates` are what a measure or coupling can name, each as the constraint that defines it.
    """

    constraints: tuple[Basic, ...]
    chain: tuple[Step, ...] | None
    coordinates: dict[str, Basic]

    @property
    def scalars(self) -> dict[str, Basic]:
        """The coordinates, and any other scalar that a constraint names."""
        return {basic.scalar: basic for basic in self.constraints if basic.scalar} | self.coordinates


class CurveScale(NamedTuple):
    """A joint's first point in the model's world, the drawing's unit of length, and a radian in the model's unit."""

    origin: Vec
    length: float
    angle: float


class Joint(Frozen):
    """A joint between two bodies, at a point of each. `range` limits its coordinate, or each that it names."""

    type: str
    bodies: Pair[Name]
    at: Ends
    range: Ranges | None = None

    freedoms: ClassVar[int]
    sides: ClassVar[tuple[int, ...]] = (0, 1)  # the bodies on which it stands at a named point
    length_keys: ClassVar[tuple[str, ...]] = ()

    @property
    def ends(self) -> tuple[str, str]:
        """The name of its point on each body."""
        return (self.at, self.at) if isinstance(self.at, str) else self.at

    @property
    def attachments(self) -> list[tuple[str, str]]:
        """Each body at which it has a point, with that point's name."""
        return [(self.bodies[side], self.ends[side]) for side in self.sides]

    def outline(self) -> Sequence[Sequence[float]]:
        """Points that show how large it is, if it is more than a point."""
        return ()

    def given_frames(self) -> tuple[Any, Any] | None:
        """The Euler parameters of its frames in the bodies, where the model states them."""
        return vars(self).get("frames")

    def drawn_frames(self, direction: Resolver, span: Vec) -> tuple[Rotation, Rotation]:
        """Its frames in the world, where they come from the drawing. `span` runs from its first point to its second."""
        return IDENTITY, IDENTITY

    def dimensions(self, drawn: Offset, **stated: Any) -> dict[str, Any]:
        """The values of its `length_keys`: those stated, and for those that are None, the drawing's."""
        return {}

    def define(self, **dimensions: Any) -> Definition:
        """The joint's constraints, chain and coordinates."""
        raise NotImplementedError

    def splines(self, curve_scale: CurveScale) -> dict[str, Spline]:
        """For a joint that follows a curve: some of its constraints' scalars, as functions of the scalar `along`."""
        return {}

    def fit(self, definition: Definition, offset: Offset, near: dict[str, Any]) -> dict[str, Any]:
        """The coordinates that best describe an offset, each as near to `near` as whole turns allow."""
        return {
            name: offset.read(basic, near.get(name, _UPWARD))
            for name, basic in definition.scalars.items()
            if basic.scalar == name
        }

    def estimates(self, drawn: Offset, **dimensions: Any) -> dict[str, Any]:
        """Which value each coordinate is near as drawn, where the offset alone leaves a choice. The default is 0."""
        return {}


class DirectedJoint(Joint):
    """A joint that needs a direction: `axis` for both bodies, `axes` for each, or whole `frames`."""

    axis: Direction | None = None
    axes: Pair[Direction] | None = None
    frames: Pair[EulerParameters] | None = None

    direction_keys: ClassVar[tuple[str, ...]] = ("axis", "axes", "frames")
    axis_columns: ClassVar[tuple[int, int]] = (2, 2)  # which axis of each frame is that body's direction

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        given = [key for key in DirectedJoint.direction_keys if getattr(self, key) is not None]
        if len(given) != 1 or given[0] not in self.direction_keys:
            wanted = " or ".join(map(repr, self.direction_keys))
            has = " and ".join(map(repr, given)) or "none"
            raise fault((), f"a {self.type} joint needs one of {wanted}, but has {has}")
        return self

    def drawn_axes(self, direction: Resolver) -> tuple[Vec, Vec]:
        """Each body's direction in the world."""
        if self.axes is None:
            axis = direction(self.axis, "axis", 0)
            return axis, axis
        return direction(self.axes[0], "axes", 0), direction(self.axes[1], "axes", 1)

    def drawn_frames(self, direction: Resolver, span: Vec) -> tuple[Rotation, Rotation]:
        return untwisted_frames(*self.drawn_axes(direction))


def untwisted_frames(first_axis: Vec, second_axis: Vec) -> tuple[Rotation, Rotation]:
    """Two frames about the given z axes, with no turn between them."""
    first = frame_about(first_axis)
    if first_axis is second_axis:
        return first, first
    # The shortest turn between opposite axes is not defined, so those are first brought together by a half turn.
    opposed = real(dot(first_axis, second_axis)) < -0.9999
    start = choose(opposed, (first[0], scale(-1.0, first[1]), scale(-1.0, first[2])), first)
    return first, compose(from_euler((1.0 + dot(start[2], second_axis), cross(start[2], second_axis))), start)
