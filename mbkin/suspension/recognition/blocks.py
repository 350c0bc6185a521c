"""A source that gives the same points more than once: for two axles, for two sides, or for several designs."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mbkin.model.wheels import ISO, to_iso
from mbkin.suspension.entries import Entry
from mbkin.suspension.names import ANYWHERE, Place
from mbkin.suspension.recognition.vocabulary import meaning_of

_FEWEST_REPEATS = 3  # fewer are more likely a mistake than a block
_MOST_TRIALS = 1000


def block_starts(entries: Sequence[Entry], breaks: Sequence[int]) -> list[int]:
    """Where the names begin again. A block starts at the last of the `breaks`, such as empty rows, before that."""
    starts, trials, run, seen = [0], 0, 0, dict[str, list[Entry]]()
    if len({entry.name for entry in entries}) == len(entries):
        return starts
    for index, entry in enumerate(entries):
        earlier = [e.coordinates for e in seen.get(entry.name, ()) if e.place.overlaps(entry.place)]
        run = run + 1 if earlier else 0  # a second design may repeat many points before one differs
        if earlier and entry.coordinates not in earlier and (trials := trials + 1) <= _MOST_TRIALS:
            first = index + 1 - run
            if len({other.name for other in entries[first : first + 100]} & seen.keys()) >= _FEWEST_REPEATS:
                start = max((at for at in breaks if starts[-1] + _FEWEST_REPEATS <= at <= first), default=first)
                starts.append(start if first - start < _FEWEST_REPEATS else first)
                seen, run = {other.name: [other] for other in entries[starts[-1] : index]}, 0
        if seen.setdefault(entry.name, [entry])[-1].place != entry.place:
            seen[entry.name].append(entry)
    return starts


def forward_sign(entries: Sequence[Entry]) -> float:
    """1 if x points forward, -1 if it points back and 0 if nothing shows which, by the points named front and rear."""
    xs: dict[tuple[frozenset[str], Place], dict[str, float]] = {}
    for entry in entries:
        terms = meaning_of(entry.clue or entry.label).terms
        for end in terms & {"front", "rear"} if len(terms) > 1 else ():
            xs.setdefault((terms - {end}, entry.place), {})[end] = entry.coordinates[0]
    return float(np.sign(sum(own["front"] - own["rear"] for own in xs.values() if len(own) == 2)))


def places_of(blocks: Sequence[Sequence[Entry]], axes: str | None) -> list[Place] | None:
    """The corner of each block, if they are corners of one car. Otherwise they are designs."""
    shared = set.intersection(*({entry.name for entry in block} for block in blocks))
    is_placed = all(all(entry.place) for block in blocks for entry in block)
    if len(blocks) not in (2, 4) or len(shared) < _FEWEST_REPEATS or is_placed:
        return None
    turn = to_iso(axes or ("BRU" if forward_sign(blocks[0]) < 0 else ISO))
    points = [np.array([e.coordinates for e in block if e.name in shared]) @ turn.T for block in blocks]
    middles, size = np.array([own.mean(axis=0) for own in points]), np.abs(points[0][:, 1]).max()
    positions = [Counter(entry.place.position for entry in block).most_common(1)[0][0] for block in blocks]
    if np.ptp(middles[:, 0]) > size:
        positions = ["front" if x > middles[:, 0].mean() else "rear" for x in middles[:, 0]]
    elif len(blocks) == 2 and positions.count("") == 1:
        positions = [own or ({"front", "rear"} - {*positions}).pop() for own in positions]
    has_sides = middles[:, 1].max() > 0.2 * size and middles[:, 1].min() < -0.2 * size
    sides = ["left" if y > 0 else "right" for y in middles[:, 1]] if has_sides else [""] * len(blocks)
    places = [*map(Place, positions, sides)]
    return places if len(set(places)) == len(places) and ANYWHERE not in places else None
