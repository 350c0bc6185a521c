"""A planar linkage's points from its link lengths. A point is a complex number, x + iy."""

from collections import Counter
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


def four_bar_sketches(bodies: Bodies, ground: str, lengths: Lengths) -> list[Points]:
    """Poses of an open four-bar, those above the x axis and far from a dead centre first.

    A point that is no hinge lies to the left of its link.
    """
    shared = Counter(name for points in bodies.values() for name in points)
    hinges = {body: [name for name in points if shared[name] > 1] for body, points in bodies.items()}
    links = {frozenset(points) for points in hinges.values()}
    others = [name for name in shared if shared[name] > 1 and name not in hinges[ground]]
    if len(bodies) != 4 or len(others) != 2 or len(links) != 4 or any(link not in lengths for link in links):
        raise fault(
            (),
            "'points' is missing. Only a four-bar, whose bodies share four hinges and have their "
            "four lengths, needs none.",
        )
    (a, d), (b, c) = hinges[ground], others[:: 1 if {hinges[ground][0], others[0]} in links else -1]
    frame, crank, coupler, rocker = (lengths[frozenset(side)] for side in ((a, d), (a, b), (b, c), (c, d)))
    pins = crank * np.exp(1j * np.radians(np.arange(1, 360)))
    found = []
    for pin in sorted(
        pins.tolist(), key=lambda pin: (pin.imag <= 0, abs(abs(frame - pin) ** 2 - coupler**2 - rocker**2))
    ):
        if (apex := _apex(abs(frame - pin), coupler, rocker)) and apex.imag:
            found.append({a: 0j, d: complex(frame), b: pin, c: pin + apex * (frame - pin)})
    if not found:
        raise fault(("lengths",), "the longest link must be shorter than the other three together")
    for body, names in bodies.items():
        for name in (name for name in names if shared[name] == 1):
            if not any(name in pair for pair in lengths):
                raise fault(("bodies", body), f"{name!r} needs its distances from two other points, in 'lengths'")
            for at in found:
                at[name] = at[hinges[body][0]] + (at[hinges[body][1]] - at[hinges[body][0]]) * (0.5 + 0.1j * len(at))
    return found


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

    def placed(name: str) -> Equation:
        before, after = (sketch[name] - sketch[a]) / drawn, shape[name] / shape[b]
        return lambda at, share: at[name] - at[a] - ((1 - share) * before + share * after) * (at[b] - at[a])

    yield from map(placed, others)


def _guided(names: Sequence[str], guide: complex | Sequence[str], sketch: Points) -> Iterator[Equation]:
    """A slider keeps to the line on which it is drawn; or to that through two points, on which its first point lies."""

    def distance(at: Points, name: str) -> float:
        start, along = (
            (sketch[names[0]], guide) if isinstance(guide, complex) else (at[guide[0]], at[guide[1]] - at[guide[0]])
        )
        return ((at[name] - start) * along.conjugate()).imag / abs(along)

    def kept(name: str) -> Equation:
        return lambda at, share: distance(at, name) - distance(sketch, name) + share * distance(sketch, names[0])

    return map(kept, names)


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
    equations += [equation for body, guide in guides.items() for equation in _guided(bodies[body], guide, sketch)]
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


def carried(place: complex, names: Sequence[str], sketch: Points, points: Points) -> complex:
    """Where a place on a body has gone, if it keeps its place among that body's first two points."""
    if len(names) < 2:
        return place + sum(points[name] - sketch[name] for name in names)
    a, b = names[:2]
    return points[a] + (place - sketch[a]) * (points[b] - points[a]) / (sketch[b] - sketch[a])
