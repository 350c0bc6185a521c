"""What each joint and coupling means, against closed forms."""

import numpy as np
import pytest
from numpy import cos, pi, sin
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mbkin
from tests import mechanisms as m

pytestmark = pytest.mark.usefixtures("engine")

AXIS = np.array([2, -1, 2]) / 3
ANGLES = np.linspace(-1, 8, 10)
POINTS = {"O": [0.1, 0.2, 0.3], "P": [1, 0, 0.5], "Q": [0, 1, 0]}
ARM = np.subtract(POINTS["P"], POINTS["O"])


def one_joint(kind, coordinates, **keys):
    measures = {name: {"type": "joint", "joint": "only", "coordinate": name} for name in coordinates}
    joints = {"only": m.joint(kind, "ground", "part", "O", **keys)}
    return m.build(POINTS, {"ground": "O", "part": "OPQ"}, joints, coordinates, measures)


def test_a_cylinder_turns_right_handed_and_slides_along_its_axis(formulation):
    result = mbkin.solve(
        one_joint("cylindrical", ["turn", "slide"], axis=AXIS), {"turn": ANGLES, "slide": 0.7}, formulation=formulation
    )
    expected = Rotation.from_rotvec(np.outer(ANGLES, AXIS)).apply(ARM) + POINTS["O"] + 0.7 * AXIS
    assert_allclose(result.position("part.P"), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("driver", ["turn", "slide"])
def test_a_screw_advances_by_its_pitch_and_is_its_own_screw_axis(formulation, driver):
    slides = -0.3 * ANGLES / (2 * pi)
    screw = one_joint("screw", ["turn", "slide"], axis=AXIS, pitch=-0.3).driven_by(driver)
    inputs, rates = ({"turn": ANGLES}, {"turn": 2 * pi}) if driver == "turn" else ({"slide": slides}, {"slide": -0.3})
    result = mbkin.solve(screw, inputs, rates=rates, formulation=formulation)
    assert_allclose([result.measure("turn"), result.measure("slide")], [ANGLES, slides], rtol=0, atol=1e-10)
    instant = result.instant_screw("part")
    assert_allclose(instant.axis, np.tile(AXIS, (10, 1)), rtol=0, atol=1e-11)
    assert_allclose(np.cross(instant.point - POINTS["O"], AXIS), 0, rtol=0, atol=1e-11)
    assert_allclose([instant.angle, instant.slide], [[2 * pi] * 10, [-0.3] * 10], rtol=1e-10)
    finite = result.screw("part")
    assert_allclose([finite.angle[2:5], finite.slide[2:5]], [ANGLES[2:5], slides[2:5]], rtol=1e-10)


def test_a_translation_has_a_direction_and_no_place(formulation):
    result = mbkin.solve(
        one_joint("prismatic", ["slide"], axis=AXIS), {"slide": -2}, rates={"slide": 3}, formulation=formulation
    )
    for screw, way, slide in ((result.screw("part"), -1, 2), (result.instant_screw("part"), 1, 3)):
        assert_allclose([*screw.axis[0], screw.angle[0], screw.slide[0]], [*(way * AXIS), 0, slide], rtol=0, atol=1e-12)
        assert np.isnan(screw.point).all()


def test_a_planar_joint_slides_in_x_and_y(formulation):
    planar = one_joint("planar", ["slide_x", "slide_y", "turn"], axis="z")
    result = mbkin.solve(planar, {"slide_x": 2, "slide_y": -1, "turn": pi / 2}, formulation=formulation)
    assert_allclose(
        result.position("part.P")[0], np.add(POINTS["O"], [2 - ARM[1], ARM[0] - 1, ARM[2]]), rtol=0, atol=1e-12
    )


def test_a_universal_joint_turns_about_z_and_then_y(formulation):
    universal = one_joint("universal", ["turn1", "turn2"], frames=[[1, 0, 0, 0]] * 2)
    result = mbkin.solve(universal, {"turn1": ANGLES, "turn2": -0.7 * ANGLES}, formulation=formulation)
    assert_allclose(
        result.rotation("part"), Rotation.from_euler("ZY", np.outer(ANGLES, [1, -0.7])).as_matrix(), rtol=0, atol=1e-11
    )


def shafts(kind, bend, axes=None):
    out = [cos(bend), sin(bend), 0]
    joints = {
        "input": m.hinge("ground", "first", "A", "x"),
        "output": m.hinge("ground", "second", "B", out),
        "knuckle": m.joint(kind, "first", "second", "O", axes=axes or ["x", out]),
    }
    return m.build(
        {"O": [0, 0], "A": [-1, 0], "B": out}, {"ground": "AB", "first": "AO", "second": "OB"}, joints, ["input"]
    )


def test_a_hookes_joint_follows_its_tangent_law(formulation):
    hooke = shafts("universal", 0.6, ["z", [-sin(0.6), cos(0.6), 0]])
    result = mbkin.solve(hooke, {"input": ANGLES}, rates={"input": 1}, formulation=formulation)
    assert_allclose(np.tan(result.measure("output")), np.tan(ANGLES) * cos(0.6), rtol=1e-9, atol=1e-11)
    assert_allclose(result.measure("output", 1), cos(0.6) / (1 - (sin(0.6) * sin(ANGLES)) ** 2), rtol=1e-10)


@pytest.mark.parametrize(("bend", "sense"), [(0.0, 1), (0.7, 1), (0.7, -1)])
@pytest.mark.parametrize("cut", ["knuckle", "output"])
def test_a_constant_velocity_joint_turns_both_shafts_alike(formulation, bend, sense, cut):
    drive = shafts("constant_velocity", bend, ["x", [sense * cos(bend), sense * sin(bend), 0]])
    result = mbkin.solve(drive, {"input": ANGLES}, formulation=formulation, cut=cut)
    assert_allclose(result.measure("output"), ANGLES, rtol=0, atol=1e-10)


def test_gears_a_rack_and_a_differential(formulation):
    points = {name: [i, 0, 0] for i, name in enumerate("ABCD")}
    joints = {
        name: m.hinge("ground", name, point) for name, point in zip(("left", "right", "cage"), "ABC", strict=True)
    }
    joints["rack"] = m.joint("prismatic", "ground", "rack", "D", axis="y")
    couplings = {
        "differential": {"follower": "cage", "ratios": {"left": 0.5, "right": 0.5}},
        "pinion": {"follower": "rack", "ratios": {"cage": -0.1}, "offset": 2},
    }
    bodies = {"ground": "ABCD", "left": "A", "right": "B", "cage": "C", "rack": "D"}
    train = m.build(
        points, bodies, joints, ["left", "right"], units={"length": "mm", "angle": "deg"}, couplings=couplings
    )
    result = mbkin.solve(
        train, {"left": 1000, "right": -100}, rates={"left": 10}, accelerations={"right": 4}, formulation=formulation
    )
    assert [result.measure("cage", order)[0] for order in range(3)] == pytest.approx([450, 5, 2], rel=1e-10)
    assert [result.measure("rack", order)[0] for order in range(3)] == pytest.approx([-43, -0.5, -0.2], rel=1e-10)
    assert mbkin.mobility(train).dof == 2

    (wound,) = mbkin.assemblies(train, {"left": 1000, "right": -100}, formulation=formulation, starts=20)
    again = mbkin.solve(wound, {"left": 0, "right": 0}, formulation=formulation)
    assert (again.measure("cage")[0], again.measure("rack")[0]) == pytest.approx((0, 2), abs=1e-9)


def test_zous_composites_move_like_the_links_that_they_stand_for(formulation):
    strut = mbkin.assemble(mbkin.example("mcpherson_zou"))
    drawn = mbkin.solve(strut)
    points = {name: drawn.position(f"{body}.{name}")[0] for body in strut.bodies for name in strut.bodies[body].points}
    points["end"] = points["rack"] + [drawn.measure("q3")[0], 0, 0]
    bodies = {"ground": ["top", "pivot", "rack"], "wheel": ["origin", "ball", "tie"], "arm": ["pivot", "ball"]}
    joints = {
        "hinge": m.hinge("ground", "arm", "pivot", [-0.0261336, -0.99961, 0.0098001]),
        "lower": m.joint("spherical", "arm", "wheel", "ball"),
        "mount": m.joint("spherical", "ground", "rod", "top"),
        "q2": m.joint("prismatic", "rod", "wheel", ["top", "origin"], axis=["origin", "top"]),
        "q3": m.joint("prismatic", "ground", "bar", ["rack", "end"], axis="x"),
        "tie_rod": m.joint("distance", "bar", "wheel", ["end", "tie"]),
    }
    links = m.build(points, bodies | {"rod": ["top"], "bar": ["end"]}, joints, ["q2", "q3"])
    motion = {
        "inputs": {"q2": [-0.48, -0.38], "q3": [0.3, 0.26]},
        "rates": {"q2": 1, "q3": -2},
        "formulation": formulation,
    }
    composite, plain = mbkin.solve(strut, **motion), mbkin.solve(links, **motion)
    assert_allclose(composite.position("wheel.tie"), plain.position("wheel.tie"), rtol=0, atol=1e-11)
    assert_allclose(composite.acceleration("wheel.tie"), plain.acceleration("wheel.tie"), rtol=1e-9)
