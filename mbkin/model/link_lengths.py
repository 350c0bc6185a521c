"""A planar linkage's points from its link lengths. A point is a complex number, x + iy."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from mbkin.errors import listing
from mbkin.geometry.vectors import Array
from mbkin.schema import fault

Points = dict[str, complex]
Lengths = Mapping[frozenset[str], float]
Bodies = Mapping[str, Sequence[str]]
Equation = Callable[[Points, float], complex]  # of the points, and of the share of the way from the sketch's lengths

_STAGES, _ITERATIONS = 20, 6


def _apex(base: float, first: float, second: float) -> complex | None:
    """The upper corner of a triangle with those sides, if its base ran from 0 to 1; None if there is none."""
    along = (first**2 - second**2 + base**2) / (2 * base**2)
    square = (first / base) ** 2 - along**2
    return complex(along, square**0.5 if square > 1e-14 else 0.0) if square > -1e-9 else None


def four_bar_sketch(bodies: Bodies, ground: str, lengths: Lengths) -> Points | None:
    """Open, above the x axis, and as far from a dead centre as can be; None for any other linkage."""
    links = {frozenset(points) for points in bodies.values()}
    others = [*dict.fromkeys(name for points in bodies.values() for name in points if name not in bodies[ground])]
    if len(bodies) != 4 or len(others) != 2 or any(len(link) != 2 or link not in lengths for link in links):
        return None
    (a, d), (b, c) = bodies[ground], others[:: 1 if {bodies[ground][0], others[0]} in links else -1]
    if links != set(sides := [*map(frozenset, ((a, d), (a, b), (b, c), (c, d)))]):
        return None
    frame, crank, coupler, rocker = (lengths[side] for side in sides)
    pins = crank * np.exp(1j * np.radians(np.arange(1, 180)))
    pin = pins[np.abs(np.abs(frame - pins) ** 2 - coupler**2 - rocker**2).argmin()]
    if (apex := _apex(abs(frame - pin), coupler, rocker)) is None or not apex.imag:
        raise fault(("lengths",), "the longest link must be shorter than the other three together")
    return {a: 0j, d: complex(frame), b: complex(pin), c: complex(pin + apex * (frame - pin))}


def _shape(body: str, names: Sequence[str], sketch: Points, lengths: Lengths) -> Points:
    """A body's points with the first of them at 0 and the second on the real axis.

    One that has no stated length keeps its place among the others, so a straight link stays straight.
    """
    a, b = next((pair for pair in combinations(names, 2) if frozenset(pair) in lengths), names[:2])
    if not (span := sketch[b] - sketch[a]):
        raise fault(("points", b), f"it is drawn on top of {a!r}, so it does not show which way {body!r} lies")
    shape = {a: 0j, b: complex(lengths.get(frozenset((a, b)), abs(span)))}
    while waiting := [name for name in names if name not in shape]:
        ties = {name: [own for own in shape if frozenset((own, name)) in lengths] for name in waiting}
        name = max(
            waiting, key=lambda own: (len(ties[own]) > 1, not any(frozenset((own, o)) in lengths for o in names))
        )
        if len(ties[name]) == 1:
            raise fault(("lengths",), f"{name!r} needs its distances from two other points of {body!r}, or from none")
        if not ties[name]:
            shape[name] = shape[b] * (sketch[name] - sketch[a]) / span
            continue
        p, q = ties[name][:2]
        if (apex := _apex(abs(shape[q] - shape[p]), *(lengths[frozenset((own, name))] for own in (p, q)))) is None:
            raise fault(("lengths",), f"the lengths between {listing([p, q, name])} make no triangle")
        is_below = ((sketch[name] - sketch[p]) * (sketch[q] - sketch[p]).conjugate()).imag < 0
        shape[name] = shape[p] + (shape[q] - shape[p]) * (apex.conjugate() if is_below else apex)
    return shape


def _rigid(shape: Points, sketch: Points) -> Iterator[Equation]:
    a, b, *others = shape
    drawn = sketch[b] - sketch[a]
    yield lambda at, share: abs(at[b] - at[a]) - (1 - share) * abs(drawn) - share * shape[b].real

    def carried(name: str) -> Equation:
        before, after = (sketch[name] - sketch[a]) / drawn, shape[name] / shape[b]
        return lambda at, share: at[name] - at[a] - ((1 - share) * before + share * after) * (at[b] - at[a])

    yield from map(carried, others)


def _guided(name: str, guide: complex | Sequence[str], sketch: Points) -> Equation:
    """A point keeps its distance from a line, which has a fixed direction or runs through two points."""

    def distance(at: Points) -> float:
        start, along = (0j, guide) if isinstance(guide, complex) else (at[guide[0]], at[guide[1]] - at[guide[0]])
        return ((at[name] - start) * along.conjugate()).imag / abs(along)

    return lambda at, _: distance(at) - distance(sketch)


def closed_points(
    sketch: Points, bodies: Bodies, ground: str, lengths: Lengths, guides: Mapping[str, complex | Sequence[str]]
) -> Points:
    """The pose with those lengths that the sketch leads to by least changes. `guides` has each sliding body's line."""
    shapes = {body: _shape(body, names, sketch, lengths) for body, names in bodies.items() if len(names) > 1}
    moved = dict.fromkeys(bodies[ground], 0j)
    if fixed := shapes.pop(ground, None):
        a, b, *_ = fixed
        along = (sketch[b] - sketch[a]) / abs(sketch[b] - sketch[a])
        moved = {name: sketch[a] + place * along - sketch[name] for name, place in fixed.items()}
    equations = [equation for shape in shapes.values() for equation in _rigid(shape, sketch)]
    equations += [_guided(name, guide, sketch) for body, guide in guides.items() for name in bodies[body]]
    free, size = [name for name in sketch if name not in moved], max(lengths.values())

    def points(x: Array, share: float) -> Points:
        own = dict(zip(free, x.view(complex).tolist(), strict=True))
        return {name: own[name] if name in own else sketch[name] + share * moved[name] for name in sketch}

    def residual(x: Array, share: float) -> Array:
        at = points(x, share)
        return np.array([equation(at, share) for equation in equations], dtype=complex).view(float)

    x = np.array([sketch[name] for name in free], dtype=complex).view(float)
    nudges = 1e-6 * size * np.eye(2 * len(free))
    for share in [*np.linspace(0, 1, _STAGES + 1)[1:].repeat(_ITERATIONS), *[1.0] * 40]:
        if np.abs(error := residual(x, share)).max(initial=0.0) > 1e-15 * size and len(x):
            differences = np.array([residual(x + own, share) - residual(x - own, share) for own in nudges]).T
            step = np.linalg.lstsq(differences / (2e-6 * size), -error, rcond=1e-8)[0]
            x = x + step / max(1.0, 5 * np.abs(step).max() / size)
    found = points(x, 1.0)
    misses = [abs(abs(found[p] - found[q]) - length) for (p, q), length in lengths.items()]
    if not (gap := max(*misses, *np.abs(residual(x, 1.0)))) <= 1e-9 * size:
        raise fault(
            ("lengths",), f"links of these lengths do not close from the points as drawn: a gap of {gap:.3g} stays"
        )
    return found
