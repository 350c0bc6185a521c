"""Python and machine code give the same branches, limits and errors, however often a job returns to Python."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mbkin
from mbkin.solver import solver
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m

JOBS = {
    "limits": (lambda: m.four_bar(crank=0.9, coupler=0.6, rocker=0.7), {"input": [1.2, 3, 4, 0.7, -3, 1]}),
    "change points": (lambda: m.parallelograms(3), {"pivot0": np.linspace(0, 7, 15)}),
    "close rows": (m.spatial_slider_crank, {"theta": np.linspace(0, 1.5, 60)}),
    "a jump": (lambda: mbkin.example("axle_5ss"), {"bump": [-80, 80, -500, 0]}),
    **{
        f"loop {seed}": (lambda s=seed: random_loop(["screw", "distance"], s), {"j0_turn": [5, -400, 400]})
        for seed in (1, 2)
    },
}


def solved(name, formulation):
    make, inputs = JOBS[name]
    return mbkin.solve(make(), inputs, rates=dict.fromkeys(inputs, 1.0), formulation=formulation, on_failure="mask")


def motion(result, order):
    read = (result.position, result.velocity)[order]
    return np.array(
        [read(f"{name}.{point}") for name, body in result.mechanism.bodies.items() for point in body.points]
    )


@pytest.mark.parametrize("name", JOBS)
def test_the_engines_agree(name, formulation, monkeypatch):
    results = []
    for engine in ("python", "compiled"):
        monkeypatch.setenv("MBKIN_ENGINE", engine)
        results.append(solved(name, formulation))
    python, compiled = results
    assert_array_equal([python.solved, python.singular], [compiled.solved, compiled.singular])
    size = np.nanmax(np.abs(motion(compiled, 0)))
    assert_allclose(motion(python, 0), motion(compiled, 0), rtol=0, atol=1e-11 * size)
    assert_allclose(motion(python, 1), motion(compiled, 1), rtol=0, atol=1e-9 * size)
    for events in ("limits", "change_points"):
        ours, theirs = ([[row, *drivers.values()] for row, drivers in getattr(one, events)] for one in results)
        assert_allclose(ours, theirs, rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", JOBS)
def test_returning_to_python_after_every_step_changes_no_digit(name, formulation, monkeypatch):
    whole = solved(name, formulation)
    monkeypatch.setattr(solver, "_SLICE", 0.0)
    sliced = solved(name, formulation)
    assert_array_equal([motion(sliced, 0), motion(sliced, 1)], [motion(whole, 0), motion(whole, 1)])
    assert (sliced.limits, sliced.change_points) == (whole.limits, whole.change_points)


def test_a_search_for_a_limit_that_python_cuts_short_says_so(monkeypatch):
    monkeypatch.setenv("MBKIN_ENGINE", "python")
    monkeypatch.setattr("mbkin.kinematics.travel_range._MOST_IN_PYTHON", 100)
    with pytest.warns(UserWarning, match="search for a limit of 'slide' ended at"):
        assert mbkin.travel_range(m.lead_screw()) == {"slide": (-np.inf, np.inf)}
