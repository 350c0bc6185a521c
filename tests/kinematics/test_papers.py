"""The papers' mechanisms, against figures computed independently (good to 1e-5 mm, and to 1e-6 of each rate's size)."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin


def reference(name):
    table = np.loadtxt(Path(__file__).parents[1] / "reference" / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 0], np.split(table[:, 1:], 5, axis=1)


def check(result, point, body, expected):
    assert_allclose(result.position(point), expected[0], rtol=0, atol=1e-5)
    rates = result.velocity(point), result.acceleration(point), result.angular_velocity(body)
    for ours, theirs in zip([*rates, result.angular_acceleration(body)], expected[1:], strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=1e-6 * np.linalg.norm(theirs, axis=1).max())


@pytest.mark.parametrize("motion", ["bounce", "steer"])
def test_attia(formulation, motion):
    time, expected = reference(f"attia_{motion}")
    result = mbkin.solve(mbkin.example("macpherson_attia"), motion, time=time, formulation=formulation)
    check(result, "knuckle.P10", "knuckle", expected)
    assert result.assembly_shift > 1


def test_attia_kingpin_and_camber_are_equations_16_and_17(formulation):
    result = mbkin.solve(mbkin.example("macpherson_attia"), "bounce", formulation=formulation)
    p5, p7, p10 = (result.position(f"knuckle.P{n}").T for n in (5, 7, 10))
    assert_allclose(result.measure("kingpin"), np.degrees(np.arctan((p7 - p5)[1] / (p7 - p5)[2])), rtol=0, atol=1e-9)
    assert_allclose(result.measure("camber"), np.degrees(np.arctan((p7 - p10)[2] / (p7 - p10)[1])), rtol=0, atol=1e-9)


def test_natural_coordinates_need_no_more_unknowns_than_attia():
    result = mbkin.solve(mbkin.example("macpherson_attia"), formulation="natural")
    assert result.unknowns == result.equations <= 15


def test_alexandru(formulation):
    time, expected = reference("alexandru_bump")
    law = mbkin.Polynomial(coefficients=[0, 100])
    result = mbkin.solve(mbkin.example("axle_5ss"), {"bump": law}, time=time, formulation=formulation)
    check(result, "axle.P", "axle", expected)
    shifts = np.column_stack([result.measure(f"delta_{axis}") for axis in "xyz"])
    assert_allclose(shifts, expected[0] - [2400, 0, 145], rtol=0, atol=1e-5)

    track = (result.position("axle.Gd") - result.position("axle.Gs")).T
    nose = result.position("axle.G") - result.position("axle.P")
    assert_allclose(result.measure("eta_x"), np.degrees(np.arctan(track[2] / track[1])), rtol=0, atol=1e-9)
    assert_allclose(result.measure("eta_y"), np.degrees(np.arcsin(nose[:, 2] / 100)), rtol=0, atol=1e-9)
    assert_allclose(result.measure("eta_z"), np.degrees(np.arctan(track[0] / track[1])), rtol=0, atol=1e-9)


def test_alexandru_bar_lengths():
    axle = mbkin.example("axle_5ss")
    lengths = [axle.value(f"{bar}.length") for bar in ("lower_left", "upper_left", "panhard")]
    assert_allclose(lengths, [718.04, 548.33, 915.25], rtol=0, atol=5e-3)


def test_the_axle_screw_carries_every_point_to_its_place(formulation):
    result = mbkin.solve(mbkin.example("axle_5ss"), {"bump": [0, -80, 35]}, formulation=formulation)
    screw = result.screw("axle")
    assert (screw.angle[0], screw.slide[0]) == (0, 0)
    for row in (1, 2):
        turn = Rotation.from_rotvec(screw.axis[row] * screw.angle[row], degrees=True)
        for point in ("axle.Gs", "axle.Nd", "axle.T"):
            start, end = result.position(point)[[0, row]]
            moved = screw.point[row] + turn.apply(start - screw.point[row]) + screw.slide[row] * screw.axis[row]
            assert_allclose(moved, end, rtol=0, atol=1e-8)


def test_zou_slider_crank(formulation):
    angles = np.linspace(-75, 165, 25)
    result = mbkin.solve(mbkin.example("slider_crank_zou"), {"crank_angle": angles}, formulation=formulation)
    crank = np.radians(angles)
    slider = 2 * np.cos(crank) + np.sqrt(2.828**2 - (2 * np.sin(crank)) ** 2)
    assert_allclose(result.measure("stroke"), slider - 3.8637, rtol=0, atol=1e-9)


def test_zou_strut(formulation):
    strut = mbkin.example("mcpherson_zou")
    drawn = mbkin.solve(strut, formulation=formulation)
    assert_allclose([drawn.measure("q2")[0], drawn.measure("q3")[0]], [-0.4337, 0.2760], rtol=0, atol=2e-3)
    p = (Rotation.from_euler("z", -90, degrees=True) * Rotation.from_matrix(drawn.rotation("wheel")[0])).as_quat(True)
    assert_allclose(np.roll(p, 1), [0.6980, -0.0320, -0.0529, -0.7137], rtol=0, atol=2e-3)

    result = mbkin.solve(strut, {"q2": np.linspace(-0.5, -0.36, 8), "q3": 0.29}, formulation=formulation)
    arm = result.position("wheel.ball") - [0.33, 1.1735, -0.3923]
    assert_allclose(np.linalg.norm(arm, axis=1), 0.203, rtol=0, atol=1e-11)
    assert_allclose(arm @ [-0.0261336, -0.99961, 0.0098001], 0, rtol=0, atol=1e-11)
    assert_allclose(
        np.linalg.norm(result.position("wheel.tie") - [0.29, 1.2673, -0.3748], axis=1), 0.3742, rtol=0, atol=1e-11
    )
    strut_line = result.inputs["q2"][:, None] * result.rotation("wheel")[:, :, 2]
    assert_allclose(result.position("wheel.origin") - [0.5011, 1.1162, 0.1998], strut_line, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", ["axle_5ss", "macpherson_attia", "slider_crank_zou", "mcpherson_zou"])
def test_every_motion_of_every_example_agrees(name):
    mechanism = mbkin.example(name)
    assert mechanism.motions
    for motion in mechanism.motions:
        assert mbkin.compare(mechanism, motion).agrees
