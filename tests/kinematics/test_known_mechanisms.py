"""Published benchmarks and overconstrained linkages."""

import numpy as np
import pytest
from numpy import cos, pi, sin
from numpy.testing import assert_allclose

import mbkin
from tests import mechanisms as m


def test_andrews_squeezer_in_one_jump(formulation):
    _, end, velocity, acceleration = m.ANDREWS["beta"]
    result = mbkin.solve(
        m.andrews(),
        {"beta": end},
        rates={"beta": velocity},
        accelerations={"beta": acceleration},
        formulation=formulation,
    )
    for name, (_, end, velocity, acceleration) in m.ANDREWS.items():
        assert result.measure(name)[0] == pytest.approx(end, abs=1e-10)
        assert result.measure(name, 1)[0] == pytest.approx(velocity, rel=1e-7)
        assert result.measure(name, 2)[0] == pytest.approx(acceleration, rel=1e-5)


@pytest.mark.parametrize("rod", ["universal", "idle", "distance"])
def test_spatial_slider_crank(formulation, rod):
    theta = np.linspace(0, 4 * pi, 50)
    result = mbkin.solve(m.spatial_slider_crank(rod), {"theta": theta}, rates={"theta": 1}, formulation=formulation)
    x = np.sqrt(0.09 - (0.1 - 0.08 * sin(theta)) ** 2 - (0.12 + 0.08 * cos(theta)) ** 2)
    speed = (0.008 * cos(theta) + 0.0096 * sin(theta)) / x
    assert_allclose(result.measure("x"), x, rtol=0, atol=1e-12)
    assert_allclose(result.measure("x", 1), speed, rtol=0, atol=1e-11)
    assert_allclose(
        result.measure("x", 2), (0.0096 * cos(theta) - 0.008 * sin(theta) - speed**2) / x, rtol=0, atol=1e-10
    )


def test_bennett_for_two_whole_turns(formulation):
    t1 = np.linspace(0, 4 * pi, 73)
    result = mbkin.solve(m.bennett(), {"t1": t1}, rates={"t1": 1}, formulation=formulation)
    t2 = 2 * np.unwrap(np.arctan2(np.sqrt(3) * cos(t1 / 2), sin(t1 / 2)))
    for name, expected in (("t2", t2), ("t3", -t1), ("t4", -t2)):
        assert_allclose(result.measure(name), expected, rtol=0, atol=1e-10)
    assert_allclose(result.measure("t2", 1), -np.sqrt(3) / (2 + cos(t1)), rtol=0, atol=1e-9)
    assert mbkin.mobility(m.bennett()) == mbkin.Mobility(dof=1, idle=0, redundant=3, instantaneous=1)


def bricard_angles(result):
    """With the signs that make the odd angles equal, and the even ones."""
    angles = np.array([result.measure(f"t{i}") for i in range(1, 7)])
    row = np.flatnonzero(np.abs(angles[0]) > 0.01)[0]
    way = -np.sign(angles[0, row]) if np.ptp(angles[0]) > 4 and angles[0].max() < 1 else np.sign(angles[0, row])
    return angles * (np.sign(angles[:, row]) * way * [1, -1, 1, -1, 1, -1])[:, None]


def test_bricard_turns_back_at_its_limits(formulation):
    low, high = mbkin.travel_range(m.bricard(), formulation=formulation)["t1"]
    assert sorted(np.abs(np.degrees([low, high]))) == pytest.approx([30, 210], abs=1e-8)
    assert mbkin.mobility(m.bricard()) == mbkin.Mobility(dof=1, idle=0, redundant=1, instantaneous=1)


def test_bricard_is_traced_all_the_way_round(formulation):
    result = mbkin.trace(m.bricard(), 400, formulation=formulation)
    angles = bricard_angles(result)
    assert_allclose(angles[[2, 4, 3, 5]], angles[[0, 0, 1, 1]], rtol=0, atol=1e-9)
    assert_allclose((1 + sin(angles[0])) * (1 + sin(angles[1])), 1, rtol=0, atol=1e-9)
    assert_allclose(np.degrees([angles.min(axis=1), angles.max(axis=1)]), [[-30] * 6, [210] * 6], rtol=0, atol=0.02)
    assert_allclose(angles[:, [0, -1]], 0, rtol=0, atol=1e-8)
    steps = np.linalg.norm(np.diff(angles), axis=0)
    assert steps.max() < 3 * steps.min()


@pytest.mark.parametrize("angles", [np.linspace(0, 2 * pi, 73), [2 * pi], [pi / 2, pi / 2, 0, -pi / 2, -4, 3 * pi / 2]])
def test_double_parallelogram_stays_parallel_through_flat_poses(formulation, angles):
    result = mbkin.solve(m.parallelograms(), {"pivot0": angles}, rates={"pivot0": 1}, formulation=formulation)
    flat = np.isclose(cos(angles), 0)
    for name in ("pivot1", "pivot2"):
        assert_allclose(result.measure(name), angles, rtol=0, atol=1e-9)
        assert_allclose(result.measure(name, 1), np.where(flat, np.nan, 1), rtol=0, atol=1e-9)
    assert np.array_equal(result.singular, flat)


def test_change_points_are_reported_where_they_are(formulation):
    result = mbkin.solve(m.parallelograms(), {"pivot0": [1, 3, 2 * pi]}, formulation=formulation)
    assert [event.row for event in result.change_points] == [1, 2]
    assert [event.drivers["pivot0"] for event in result.change_points] == pytest.approx([pi / 2, 3 * pi / 2], abs=1e-7)
    assert "Change point passed at pivot0 = 1.570796" in repr(result)


def test_a_trace_goes_through_change_points(formulation):
    result = mbkin.trace(m.parallelograms(), 50, formulation=formulation)
    assert_allclose(result.measure("pivot2"), np.linspace(0, 2 * pi, 50), rtol=0, atol=1e-2)
    assert_allclose(result.measure("pivot2"), result.measure("pivot0"), rtol=0, atol=1e-9)
    assert len(result.change_points) == 2


@pytest.mark.parametrize("formulation", ["natural", "rodrigues"])  # on one free body, the other two are like the last
def test_dietmaier_has_forty_assemblies(formulation):
    found = mbkin.assemblies(m.dietmaier(), formulation=formulation)
    assert len(found) == 40
    base, _, lengths = (np.array(column) for column in zip(*m.DIETMAIER, strict=True))
    poses, signs = [], []
    for assembly in found:
        result = mbkin.solve(assembly, formulation=formulation)
        top = np.vstack([result.position(f"top.P{i}") for i in range(6)])
        assert_allclose(np.linalg.norm(top - base, axis=1), lengths, rtol=0, atol=1e-10)
        assert result.assembly_shift == 0
        poses.append(top.ravel())
        signs.append(np.sign(np.linalg.det(np.hstack([top - base, np.cross(top, top - base)]))))
    assert len(np.unique(np.round(poses, 3), axis=0)) == 40
    assert sum(signs) == 0
