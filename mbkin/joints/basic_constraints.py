"""The basic constraints, as data. Joints and measures are made of them, and formulations read them.

Each relates two bodies. `p`, `a` and `b` are a point and two unit vectors of the first, and `q`, `c` and `e` are those
of the second. d = q − p, and s = `value` + `ratio` × the scalar that the constraint names, if it names one.
"""

from enum import IntEnum
from typing import NamedTuple

from mbkin.geometry.vectors import ZERO, Vec, X, Y, Z, cross


class Kind(IntEnum):
    """What a basic constraint says."""

    DOT1 = 0  # a·c = 0
    DOT2 = 1  # a·d = s
    DISTANCE = 2  # |d| = s
    SLID_DISTANCE = 3  # |d − s a| = length
    TURN = 4  # c lies at the angle s from a, towards b
    SWING = 5  # d lies at the angle s from a, towards b
    HOMOKINETIC = 6  # a·e = b·c
    INCLINATION = 7  # d makes the angle s with a
    HOLD = 8  # the second body has no angular velocity about c: this holds an idle freedom still
    SPHERICAL = 9  # d = 0
    PARALLEL = 10  # c = a × b
    ALIGNED = 11  # c = a and e = b
    PARAMETER = 12  # s is a curve's parameter. Only couplings set it, so this is never one of a linkage's constraints.


ANGULAR = (Kind.TURN, Kind.SWING, Kind.INCLINATION)
NOT_FROM_POSE = (Kind.SLID_DISTANCE, Kind.PARAMETER)  # the bodies alone do not give the scalar, or its rates


class Basic(NamedTuple):
    """A basic constraint. A joint writes its vectors in its two frames; in a Linkage they are in the bodies' frames."""

    kind: Kind
    a: Vec = ZERO
    b: Vec = ZERO
    c: Vec = ZERO
    e: Vec = ZERO
    p: Vec = ZERO
    q: Vec = ZERO
    first: int = 0
    second: int = 1
    value: float = 0.0
    ratio: float = 1.0
    length: float = 1.0  # the size of d, where the equation needs one or is scaled by it
    scalar: str | None = None
    world: bool = False  # a and b are fixed in the world, not in the first body
    owner: tuple[str, str] = ("", "")  # what imposes it: ("joint", name), ("driver", name) or ("idle", body)

    def swapped(self) -> "Basic":
        """The same constraint with a and b on the joint's second body, so that d runs the other way."""
        return self._replace(first=self.second, second=self.first)

    def scalar_rows(self) -> tuple["Basic", ...]:
        """The constraint as single equations, for a formulation that has no better use for the compound kinds."""
        match self.kind:
            case Kind.SPHERICAL:
                return tuple(self._replace(kind=Kind.DOT2, a=axis, world=True) for axis in (X, Y, Z))
            case Kind.PARALLEL:
                return self._square(self.a, self.c), self._square(self.b, self.c)
            case Kind.ALIGNED:
                z = cross(self.c, self.e)
                return self._square(self.a, z), self._square(self.b, z), self._square(self.a, self.e)
        return (self,)

    def _square(self, a: Vec, c: Vec) -> "Basic":
        return self._replace(kind=Kind.DOT1, a=a, b=ZERO, c=c, e=ZERO)


SAME_POINT = Basic(Kind.SPHERICAL)
SAME_AXIS = Basic(Kind.PARALLEL, a=X, b=Y, c=Z)
SAME_ORIENTATION = Basic(Kind.ALIGNED, a=X, b=Y, c=X, e=Y)
ON_AXIS = (Basic(Kind.DOT2, a=X), Basic(Kind.DOT2, a=Y))
IN_PLANE = Basic(Kind.DOT2, a=Z)

TURN_ABOUT_Z = Basic(Kind.TURN, a=X, b=Y, c=X, scalar="turn")
SLIDE_ALONG_Z = Basic(Kind.DOT2, a=Z, scalar="slide")
ALONG_CURVE = Basic(Kind.PARAMETER, scalar="along")
