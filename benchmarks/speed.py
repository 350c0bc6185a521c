"""mbkin beside its peers, in one run: python -m benchmarks.speed

It needs the `benchmarks` extra and gcc. Every solver works to 1e-9 mm, and must give the same answer as mbkin.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

import mbkin
from benchmarks import models, peers
from benchmarks.common import FORMULATIONS, best_times, show
from mbkin import suspension

LONG, SHORT, DESIGNS = 10_000, 161, 10_000
Row = tuple[str, float, str]


def solve_job(corner: models.Corner, bumps: np.ndarray, **options: object) -> peers.Job:
    return lambda: mbkin.solve(corner.mechanism, {"bump": bumps}, **options).position(corner.watched)


def sweeps(corner: models.Corner) -> dict[str, float]:
    """Microseconds a pose, by solver. The slow peers get the start of the same sweep."""
    bumps = corner.bumps(LONG)
    jobs = {name: solve_job(corner, bumps, formulation=name) for name in ("auto", *FORMULATIONS)}
    jobs["CasADi"] = peers.with_casadi(corner, bumps)
    jobs["Exudyn"] = peers.with_exudyn(corner, bumps[:2000])
    jobs["fsolve"] = peers.with_fsolve(corner, bumps[:400])
    answers = {name: job() for name, job in jobs.items()}
    for name, answer in answers.items():
        np.testing.assert_allclose(answer, answers["auto"][: len(answer)], rtol=0, atol=1e-7, err_msg=name)
    times = best_times(list(jobs.values()), 4.0)
    return {name: 1e6 * time / len(answers[name]) for name, time in zip(jobs, times, strict=True)}


def axle_targets(axle: models.Corner, long: dict[str, float]) -> Iterator[Row]:
    yield "long sweep: times Exudyn's speed", long["Exudyn"] / long["auto"], "≥ 20"
    solve, stroke = partial(mbkin.solve, axle.mechanism), np.linspace(-80, 80, SHORT)
    inputs = {"bump": axle.bumps(LONG)}
    still, moving, short, fsolve = best_times(
        [
            partial(solve, inputs),
            partial(solve, inputs, rates={"bump": 100.0}, accelerations={"bump": 10.0}),
            partial(solve, {"bump": stroke}),
            peers.with_fsolve(axle, axle.bumps(SHORT)),
        ]
    )
    yield "long sweep with rates: times the time without", moving / still, "≤ 2"
    yield "161 poses: times the long sweep's cost a pose", short / SHORT / (still / LONG), "≤ 3"
    yield "161 poses: times fsolve's speed", fsolve / short, "≥ 100"


def batch_targets(axle: models.Corner) -> Iterator[Row]:
    mechanism, random, stroke = axle.mechanism, np.random.default_rng(0), {"bump": np.linspace(-80, 80, SHORT)}
    paths = [
        f"{body}.{end}"
        for joint in mechanism.joints.values()
        for body, end in zip(joint.bodies, joint.ends, strict=True)
    ]
    designs = {path: mechanism.value(path) + random.uniform(-1, 1, (DESIGNS, 3)) for path in paths[::2]}
    many = partial(mbkin.solve_many, mechanism, stroke, outputs=["axle.P"])
    casadi = peers.with_casadi(axle, axle.bumps(LONG))
    one, two, peer = best_times([*(partial(many, designs=designs, threads=threads) for threads in (1, 2)), casadi], 5.0)
    yield "10,000 designs × 161 poses: times CasADi's speed a pose", peer / LONG / (one / DESIGNS / SHORT), "≥ 2"
    yield "the same on two threads: times one thread's speed", one / two, "≥ 1.7"

    steps = 1e-4 * np.vstack([np.eye(30), -np.eye(30)]).reshape(60, 10, 3)
    nudged = {path: mechanism.value(path) + steps[:, index] for index, path in enumerate(paths)}

    def differences() -> np.ndarray:
        larger, smaller = np.split(many(designs=nudged, threads=1).position("axle.P"), 2)
        return np.moveaxis(larger - smaller, 0, -1) / 2e-4

    exact = partial(mbkin.sensitivity, mechanism, stroke, of="axle.P", wrt=paths)
    np.testing.assert_allclose(exact(), differences(), rtol=0, atol=1e-5)
    slow, quick = best_times([differences, exact])
    yield "30 sensitivities: times the speed of differences by `solve_many`", slow / quick, "≥ 5"


def hardpoints(wishbone: models.Corner) -> suspension.Corner:
    """The benchmark's own wishbone and rocker, as a suspension."""
    names = ("lca_front", "lca_rear", "lca_outer", "uca_front", "uca_rear", "uca_outer", "tierod_inner", "tierod_outer")
    names += ("wheel_center", "rocker_pivot", "pushrod_inner", "pushrod_outer")
    points = {name: wishbone.mechanism.points[letter] for name, letter in zip(names, "ABCDEFIOWRKP", strict=True)}
    points |= {"rocker_axis": (50, 200, 500), "damper_outer": (0, 180, 590), "damper_inner": (0, 20, 600)}
    return suspension.corner("double_wishbone", points, tyre_radius=230)


def corner_targets(wishbone: models.Corner) -> Iterator[Row]:
    corner, stroke, heights = hardpoints(wishbone), np.linspace(-40, 40, SHORT), count(150.0, 1e-4)

    def redrawn() -> object:
        return corner.redrawn({"tierod_inner": (60, 215, next(heights))}).sweep(bump=stroke)

    def replaced() -> object:
        return suspension.sweep(corner.mechanism.replace({"points.tierod_inner.z": next(heights)}), {"bump": stroke})

    jobs = [partial(corner.sweep, bump=stroke), redrawn, replaced, peers.with_fsolve(wishbone, stroke)]
    ours, *moved, fsolve = best_times(jobs, 8.0)
    yield "a corner's 161 poses with all metrics: times fsolve's speed for positions", fsolve / ours, "≥ 20"
    for way, time, aim in zip(("redrawn", "replace"), moved, ("≥ 5.8", "≥ 7.3"), strict=True):
        yield f"move a hardpoint by `{way}`, then that sweep: times fsolve's speed", fsolve / time, aim
        yield "the same, in milliseconds", 1e3 * time, ""

    random, mechanism = np.random.default_rng(0), corner.mechanism
    designs = {f"points.{name}": at + random.uniform(-1, 1, (100, 3)) for name, at in mechanism.points.items()}
    many = partial(mbkin.solve_many, mechanism, {"bump": stroke}, designs=designs, threads=1)
    centre = mechanism.wheels["wheel"].center
    jobs = [
        partial(many, outputs=name, formulation=f)
        for f in ("auto", "natural")
        for name in (centre, "roll_center_height")
    ]
    np.testing.assert_allclose(*(job().measure("roll_center_height") for job in jobs[1::2]), rtol=0, atol=1e-7)
    positions, metric, natural_positions, natural_metric = best_times(jobs, 4.0)
    yield "100 corners with `roll_center_height`: times the time of positions alone", metric / positions, "≤ 2"
    yield "the same batch in `natural`: times the time of `auto`", natural_metric / metric, "≤ 2"
    yield "the same with positions alone", natural_positions / positions, "≤ 2"


def main() -> None:
    corners = models.axle(), models.strut(), models.wishbone()
    times = [sweeps(corner) for corner in corners]
    rows = [(name, *(f"{own[name]:.3g} ({own[name] / own['auto']:.3g}×)" for own in times)) for name in times[0]]
    show("Microseconds a pose, in a long sweep at 1 mm a step", ("solver", *(corner.name for corner in corners)), rows)

    spread = max(max(own[name] for name in FORMULATIONS) / min(own[name] for name in FORMULATIONS) for own in times)
    targets = [
        *(
            (f"long sweep: times CasADi's speed, {corner.name}", own["CasADi"] / own["auto"], f"≥ {aim}")
            for corner, own, aim in zip(corners, times, (3, 2, 2), strict=True)
        ),
        *axle_targets(corners[0], times[0]),
        ("slowest formulation: times the best's time, worst of the three models", spread, "≤ 5"),
        *batch_targets(corners[0]),
        *corner_targets(corners[2]),
    ]
    show("Ratios, on the axle unless stated", ("what", "measured", "aim"), targets)


if __name__ == "__main__":
    main()
