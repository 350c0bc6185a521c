"""Zou's two tables, and the B, M and N matrices against central differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mbkin
from mbkin.design.tree_jacobian import TreeJacobian
from mbkin.formulations.registry import topology_of
from mbkin.joints import JOINT_TYPES
from mbkin.linkage.design_variants import Derivatives, variant
from mbkin.linkage.parameters import number_at
from mbkin.model.parameter_paths import components_of, joint_keys
from mbkin.verification.random_loops import random_loop
from tests import mechanisms as m

CHANGE = {"rod.B": [-2.8, 0.2, 0.1]}
VECTORS = ["ground.O", "ground.S", "slider.U", "crank.B"]  # s01, s03, s32, s12
TABLE_4 = {
    "q": (["coordinates"], [44.8937, -26.0852, -2.0454, -0.0184005], [[0, 0, 0], [0, 3.8637, 0], [0, 0, 0], [2, 0, 0]]),
    "s": (
        VECTORS,
        [45, -30, 0, 0],
        [
            [0.025, 0.0311538, 0.0397479],
            [-0.025, 3.83255, -0.0397479],
            [-0.0397479, -0.025, -0.0311538],
            [2.05014, 0.00607691, 0.025],
        ],
    ),
    "both": (
        ["coordinates", *VECTORS],
        [45.0906, -27.3674, -1.3609, -0.0111318],
        # The paper prints -0.0111318 for the last figure of s03, which does not close the loop.
        [
            [0.008368, 0.0111318, 0.0122555],
            [-0.008368, 3.85257, -0.0122555],
            [-0.012255, -0.008368, -0.0111318],
            [2.01654, 0.000794346, 0.008368],
        ],
    ),
}


@pytest.mark.parametrize("mode", TABLE_4)
def test_the_slider_crank_table(mode):
    free, q, vectors = TABLE_4[mode]
    out = mbkin.propagate(mbkin.example("slider_crank_zou"), CHANGE, free=free, cut=["ball"])
    assert_allclose([out.value("crank_angle"), *out.value("cross")], q[:3], rtol=0, atol=1e-3)
    assert out.value("stroke") == pytest.approx(q[3], abs=1e-4)
    assert_allclose([out.value(path) for path in VECTORS], vectors, rtol=0, atol=1e-4)
    assert_allclose(out.value("rod.B"), CHANGE["rod.B"], rtol=0, atol=1e-14)
    assert (out.cut, out.residual < 1e-12, mbkin.solve(out.mechanism).assembly_shift) == (("ball",), True, 0)


@pytest.mark.parametrize(
    ("mode", "iterations", "residual"), [("q", 2, 1.26576e-5), ("s", 1, 0), ("both", 2, 1.1321e-6)]
)
def test_stopping_as_the_paper_does_gives_its_residuals(mode, iterations, residual):
    out = mbkin.propagate(mbkin.example("slider_crank_zou"), CHANGE, free=TABLE_4[mode][0], cut="ball", tolerance=1e-4)
    assert (out.iterations, out.residual) == (iterations, pytest.approx(residual, rel=1e-3, abs=1e-14))


S, L, Q = (
    ["chassis.pivot", "wheel.ball", "chassis.rack", "wheel.tie"],
    ["arm.length", "steering.length"],
    ["coordinates"],
)
DRAWN_Q, DRAWN_L = [0.6980, -0.0320, -0.0529, -0.7137, -0.4337, 0.2760], [0.203, 0.3742]
STRUT = {  # the rack's point on the chassis is fitted to this table
    "q": (
        Q,
        [0.6870, 0.0784, -0.0912, -0.716, -0.3638, 0.2349],
        [0.33, 1.1735, -0.3923, -0.0507, 0.0321, -0.2044, 0.07, 0.155, -0.186],
        DRAWN_L,
    ),
    "s": (S, DRAWN_Q, [0.3647, 1.1148, -0.4365, -0.0813, 0.0914, -0.1580, 0.0424, 0.1627, -0.1645], DRAWN_L),
    "s, l": (
        S + L,
        DRAWN_Q,
        [0.3551, 1.1152, -0.4246, -0.0731, 0.0909, -0.1709, 0.0506, 0.1604, -0.1709],
        [0.2326, 0.3955],
    ),
    "q, s": (
        Q + S,
        [0.6995, 0.0199, -0.0666, -0.711, -0.4061, 0.2799],
        [0.3485, 1.1419, -0.4162, -0.0674, 0.0649, -0.1797, 0.0665, 0.1561, -0.1831],
        DRAWN_L,
    ),
    "q, s, l": (
        Q + S + L,
        [0.6993, 0.0166, -0.0686, -0.711, -0.4106, 0.2806],
        [0.3449, 1.1421, -0.4116, -0.0642, 0.0644, -0.1846, 0.0658, 0.1562, -0.1827],
        [0.2208, 0.3787],
    ),
}


@pytest.mark.parametrize("mode", STRUT)
def test_the_strut_table(mode):
    free, q, vectors, lengths = STRUT[mode]
    out = mbkin.propagate(
        mbkin.example("mcpherson_zou"), {"chassis.top": [0.5, 1.0, 0]}, free=free, cut=["arm", "steering"]
    )
    assert_allclose(
        [out.value(name) for name in (*(f"strut.e{i}" for i in range(4)), "q2", "q3")], q, rtol=0, atol=2e-3
    )
    assert_allclose(
        np.ravel([out.value(path) for path in ("chassis.pivot", "wheel.ball", "wheel.tie")]), vectors, rtol=0, atol=2e-3
    )
    assert_allclose([out.value(path) for path in L], lengths, rtol=0, atol=2e-3)
    assert mbkin.solve(out.mechanism).assembly_shift == 0


@pytest.mark.parametrize("cut", ["j0", "j1", "j2"])
@pytest.mark.parametrize("backwards", [[], [1]])
@pytest.mark.parametrize("kind", JOINT_TYPES)
def test_b_m_and_n_match_central_differences(kind, backwards, cut):
    built = random_loop([kind], seed=4, backwards=backwards).as_built()
    cut = cut if cut in built.joints else "j1"  # with two joints alone, that is the paper's first case
    paths = [
        f"{body}.{end}"
        for name in ("j0", "j1")
        for body, end in zip(built.joints[name].bodies, built.joints[name].ends, strict=True)
    ]
    paths += [
        f"{name}.{key}" for name in ("j0", "j1") for key in joint_keys(built.joints[name]) if not key.startswith("axis")
    ]
    parameters, undriven = list(components_of(built, paths)), variant(built, {}, ())
    tree, random = TreeJacobian(undriven, topology_of(undriven, [cut])), np.random.default_rng(0)
    count = len(tree.drawn)

    def linearised(x, by=()):
        values = dict(zip(parameters, x[count:], strict=True))
        return tree.linearise(
            variant(built, values, ()), x[:count], Derivatives(built, values, [*tree.drawn, *by], ())
        )[2:]

    x = np.array([*tree.drawn.values(), *(number_at(built, parameter) for parameter in parameters)])
    jacobian = linearised(x, parameters)[1]
    is_frame = np.array([False] * count + [len(parameter.axes) == 4 for parameter in parameters])
    is_coordinate = np.arange(len(x)) < count
    for block, size in ((is_coordinate, 1), (~is_coordinate & ~is_frame, 100), (is_frame, 1)):  # B, M, N
        way = size * block * random.standard_normal(len(x))
        estimate = (linearised(x + 1e-6 * way)[0] - linearised(x - 1e-6 * way)[0]) / 2e-6
        assert_allclose(jacobian @ way, estimate, rtol=0, atol=1e-6 * max(np.abs(estimate).max(), 1e-2))


def test_freeing_an_orientation_realigns_a_hinge():
    out = mbkin.propagate(m.door(), {"lower.axis1": [0.1, 0, 1]}, free=["lower.frame2"], cut=["upper"])
    assert_allclose(out.value("lower.axis2"), np.array([0.1, 0, 1]) / np.hypot(0.1, 1), rtol=0, atol=1e-10)
    assert_allclose(out.mechanism.bodies["door"].orientation, [1, 0, 0, 0], rtol=0, atol=1e-10)


def test_weights_share_the_change_inversely():
    rod = m.spatial_slider_crank("distance")
    span = np.array([0.2, -0.1, -0.2]) / 0.3
    out = mbkin.propagate(rod, {"rod.length": 0.33}, free=["crank.B", "ground.O"], weights={"ground.O": 2})
    assert_allclose(out.value("crank.B") - rod.value("B"), -0.02 * span, rtol=0, atol=1e-10)
    assert_allclose(out.value("ground.O"), 0.01 * span, rtol=0, atol=1e-10)


def test_one_joint_or_one_component_may_be_freed():
    rod, reach = m.spatial_slider_crank("distance"), np.sqrt(0.33**2 - 0.05)
    slid = mbkin.propagate(rod, {"rod.length": 0.33}, free=["x"])
    assert (slid.value("x"), slid.value("theta")) == pytest.approx((reach, 0), abs=1e-11)
    moved = mbkin.propagate(rod, {"rod.length": 0.33}, free="crank.B.x")
    assert_allclose(moved.value("crank.B"), [0.2 - reach, 0.1, 0.2], rtol=0, atol=1e-11)
    assert moved.to_dataframe()[["name", "role"]].to_numpy().tolist() == [
        ["rod.length", "changed"],
        ["crank.B.x", "freed"],
    ]


def test_redundant_and_floating_mechanisms_propagate():
    planar = mbkin.propagate(m.four_bar(), {"ground.D.x": 1.1})
    angle = planar.value("input")
    assert_allclose(
        mbkin.solve(planar.mechanism).position("rocker.C")[0, :2], m.four_bar_pin(angle, ground=1.1), rtol=0, atol=1e-10
    )
    axle = mbkin.example("axle_5ss")
    result = mbkin.solve(mbkin.propagate(axle, {"chassis.T0.y": 460}).mechanism)
    length = np.linalg.norm(result.position("axle.T")[0] - [2538, 460, 139])
    assert (length, result.assembly_shift) == (pytest.approx(axle.value("panhard.length"), abs=1e-9), 0)


def test_what_cannot_be_absorbed_is_named():
    with pytest.raises(mbkin.ConflictError, match=r"Left open: 'ball' by 0\.1 m") as caught:
        mbkin.propagate(m.spatial_slider_crank(), {"crank.B.y": 0.2}, free=["x"], cut=["ball"])
    assert (caught.value.joints, caught.value.gap) == (("ball",), pytest.approx(0.1))
    with pytest.raises(mbkin.InputError, match="Did you mean 'coordinates'"):
        mbkin.propagate(m.four_bar(), {"ground.D.x": 1.1}, free=["coordinate"])


def test_a_changed_shared_point_stays_changed_when_all_positions_are_freed():
    out = mbkin.propagate(m.spatial_slider_crank("distance"), {"B.z": 0.21}, free="positions")
    assert (out.value("crank.B.z"), mbkin.solve(out.mechanism).assembly_shift) == (pytest.approx(0.21, abs=1e-14), 0)


def test_a_change_that_leaves_a_turn_open_is_a_conflict():
    loop = random_loop(["fixed"], seed=1)
    with pytest.raises(mbkin.ConflictError, match=r"Left open: 'j4' by [\d.]+ mm and [\d.]+ deg"):
        mbkin.propagate(loop, {"b1.A1": loop.value("b1.A1") + 100}, free=["j0"])
