"""`equilibrium` on random sprung mechanisms, against a fine walk: python -m benchmarks.rest_poses [COUNT]

Each is a lever, a slider or a four-bar with springs, tables that rise and fall, and stops. Half of the loads lie within
a hair of a peak of what it can hold. The walk is written here from closed forms, and shares no code with mbkin.
"""

import sys
from typing import Any

import numpy as np
from scipy.optimize import brentq

import mbkin
from benchmarks.common import FORMULATIONS, show

WALK = np.linspace(0.0, 8.0, 80_001)  # radians, or metres
LOADS = 4


def xyz(point: complex) -> list[float]:
    return [point.real, point.imag, 0.0]


class Sprung:
    """A planar mechanism with the driver q, in which a point is a complex number. Its elements pull on the point P."""

    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.kind, self.start = ("lever", "slider", "four-bar")[seed % 3], random.uniform(0, 2 * np.pi)
        self.coupler, self.rocker = random.uniform(0.7, 1.3, 2)
        grashof = min(self.coupler + self.rocker - 1, 1 - abs(self.coupler - self.rocker))
        self.crank = grashof * (1 - 10 ** random.uniform(-5, -0.3))
        self.elements = [self._random_element() for _ in range(random.integers(1, 4))]
        self.clock = random.choice([0.0, 0.05, 1.0]) * (self.kind != "slider")

    def _pins(self, q: Any) -> tuple[Any, Any]:
        b = self.crank * np.exp(1j * (self.start + q))
        span = np.abs(1 - b)
        along = (self.coupler**2 - self.rocker**2 + span**2) / (2 * span)
        return b, b + (along + 1j * np.sqrt(self.coupler**2 - along**2)) * (1 - b) / span

    def point(self, q: Any) -> Any:
        if self.kind == "four-bar":
            return self._pins(q)[1]
        return np.exp(1j * (self.start + q)) if self.kind == "lever" else q + 0j

    def speed(self, q: Any) -> Any:
        if self.kind != "four-bar":
            return 1j * self.point(q) if self.kind == "lever" else 1.0
        b, p = self._pins(q)
        return 1j * (p - 1) * ((p - b).conjugate() * b).imag / ((p - b).conjugate() * (p - 1)).imag

    def walk(self) -> np.ndarray:
        """WALK, with more steps where the load that is held may peak: at each knot, and about a four-bar's toggles."""
        toggles = np.add.outer(np.pi * np.arange(5) - self.start, np.linspace(-0.2, 0.2, 4001) ** 3).ravel()
        knots, points = [*toggles[(toggles > 0) & (toggles < WALK[-1])]], self.point(WALK)
        for kind, anchor, free, table in self.elements:
            lengths = np.abs(points - anchor)
            for length in free + table[:, 0] * (1 if kind == "rebound_stop" else -1):
                for i in np.flatnonzero(np.diff(lengths > length)):
                    knots.append(brentq(lambda q, a=anchor, r=length: abs(self.point(q) - a) - r, *WALK[i : i + 2]))
        return np.union1d(WALK, knots)

    def _random_element(self) -> tuple[str, complex, float, np.ndarray]:
        """Its type, anchor, free length and table."""
        random = self.random
        kind = str(random.choice(["spring", "spring", "bump_stop", "rebound_stop"]))
        anchor = self.point(random.uniform(0, 4)) + 10 ** random.uniform(-1.5, 0.3) * np.exp(7j * random.random())
        lengths = np.abs(self.point(WALK[::100]) - anchor)
        free = lengths.min() + np.ptp(lengths) * random.choice([0.003, 0.997, random.random(), random.random()])
        if random.random() < 0.5:
            return kind, anchor, free, np.array([[0, 0], [1, 10 ** random.uniform(0, 2 if kind == "spring" else 5)]])
        knots = np.cumsum(10 ** random.uniform(-2.5, 0, 6))
        table = np.column_stack([knots, knots * 10 ** random.uniform(0, 1.5, 6)])
        table = np.vstack([[0, 0], table, table[-1] + [20, 200]])
        return kind, anchor, free, np.vstack([-table[:0:-1], table]) if kind == "spring" else table

    def held(self, q: Any) -> Any:
        """The load on the driver that the elements hold at q."""
        total, point, speed = self.clock * q, self.point(q), self.speed(q)
        for kind, anchor, free, table in self.elements:
            length, sense = np.abs(point - anchor), 1 if kind == "rebound_stop" else -1
            deflection = sense * (length - free)
            load = np.interp(deflection, *table.T) if len(table) > 2 else table[1, 1] * deflection
            rate = sense * ((point - anchor).conjugate() * speed).real / length
            total = total + load * rate * (kind == "spring" or deflection > 0)
        return total

    def loads_and_rests(self) -> tuple[np.ndarray, np.ndarray]:
        """Loads that push forwards and are held within the walk, and where each is first held."""
        held = self.held(walk := self.walk())
        rising = np.maximum.accumulate(held)
        peaks = held[:-1][(held[:-1] == rising[:-1]) & (held[1:] < held[:-1])]
        loads = self.random.uniform(held[0], rising[-1], LOADS)
        if len(peaks):
            hairs = self.random.choice([-1, 1], 2) * 10 ** self.random.uniform(-4, -1, 2)
            loads[:2] = self.random.choice(peaks, 2) * (1 + hairs)
        loads = loads[(loads > held[0] + 1e-6) & (loads < rising[-1])]
        ends = np.searchsorted(rising, loads)
        rests = [
            brentq(lambda q, load=load: self.held(q) - load, *walk[end - 1 : end + 1], xtol=1e-12)
            for load, end in zip(loads, ends, strict=True)
        ]
        return loads, np.array(rests)

    def model(self) -> mbkin.Mechanism:
        points = {"O": 0j, "P": self.point(0.0)} | {f"S{i}": element[1] for i, element in enumerate(self.elements)}
        bodies = {"ground": [name for name in points if name != "P"], "body": ["O", "P"]}
        pairs = {"q": ("ground", "body", "O")}
        if self.kind == "four-bar":
            points |= {"B": self._pins(0.0)[0], "D": 1 + 0j}
            bodies |= {"ground": [*bodies["ground"], "D"], "crank": "OB", "coupler": "BP", "body": "DP"}
            pairs = {"q": ("ground", "crank", "O"), "b": ("crank", "coupler", "B")}
            pairs |= {"p": ("coupler", "body", "P"), "d": ("ground", "body", "D")}
        keys = {"type": "prismatic", "axis": "x"} if self.kind == "slider" else {"type": "revolute", "axis": "z"}
        forces = {"clock": {"type": "torsion_spring", "joint": "q", "stiffness": self.clock}} if self.clock else {}
        for i, (kind, _, free, table) in enumerate(self.elements):
            forces[f"e{i}"] = {"type": kind, "points": [f"ground.S{i}", "body.P"]}
            forces[f"e{i}"] |= {"free_length" if kind == "spring" else "length": free}
            forces[f"e{i}"] |= {"table": table.tolist()} if len(table) > 2 else {"stiffness": table[1, 1]}
        return mbkin.Mechanism(
            units={"length": "m", "angle": "rad"},
            points={name: xyz(point) for name, point in points.items()},
            bodies={name: {"points": list(names)} for name, names in bodies.items()},
            joints={name: {"bodies": pair[:2], "at": pair[2], **keys} for name, pair in pairs.items()},
            measures={"q": {"type": "joint", "joint": "q"}},
            drivers=["q"],
            forces=forces,
        )

    def rests(self, loads: np.ndarray, formulation: str) -> np.ndarray:
        """Where mbkin brings it to rest."""
        if self.kind == "slider":
            given = {"forces": {"body.P": np.outer(loads, [1, 0, 0])}}
        else:
            given = {"moments": {"body" if self.kind == "lever" else "crank": np.outer(loads, [0, 0, 1])}}
        return mbkin.equilibrium(self.model(), **given, formulation=formulation, on_failure="mask").measure("q")


def errors(seed: int) -> np.ndarray:
    """How far each of mbkin's rest poses is from the walk's; NaN where it gave none."""
    sprung = Sprung(seed)
    loads, expected = sprung.loads_and_rests()
    return np.abs(sprung.rests(loads, FORMULATIONS[seed % 4]) - expected) if len(loads) else loads


if __name__ == "__main__":
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
    found = np.concatenate([errors(seed) for seed in range(total)])
    row = total, len(found), int(np.isnan(found).sum()), int((found > 1e-6).sum()), float(np.nanmax(found))
    show("Rest poses", ("mechanisms", "loads", "no pose", "poses that differ", "worst difference"), [row])
