import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mbkin.geometry.rotations import about, angle_of, from_parameters, rotate, shortest_turn, to_euler
from mbkin.geometry.vectors import perpendicular, unit

axes = st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda v: np.linalg.norm(v) > 0.1).map(unit)
small = st.floats(-14, -1).map(lambda power: 10.0**power)
angles = st.one_of(small, small.map(lambda gap: np.pi - gap), st.floats(0, np.pi))


@given(axes, angles)
def test_rotations_and_euler_parameters_match_scipy(axis, angle):
    rotation = about(axis, angle)
    assert_allclose(
        np.transpose(rotation), Rotation.from_rotvec(np.multiply(axis, angle)).as_matrix(), rtol=0, atol=1e-14
    )
    assert_allclose(from_parameters(to_euler(rotation)), rotation, rtol=0, atol=1e-14)
    assert_allclose(angle_of(rotation), angle, rtol=0, atol=1e-14)


@given(axes, angles)
def test_the_shortest_turn_arrives_even_from_the_opposite_side(start, angle):
    spare = perpendicular(start)
    end = rotate(about(unit(tuple(np.add(spare, np.cross(start, spare)))), angle), start)
    turn = shortest_turn(start, end, spare)
    assert_allclose(rotate(turn, start), end, rtol=0, atol=1e-13)
    assert_allclose(np.array(turn) @ np.transpose(turn), np.eye(3), rtol=0, atol=1e-14)
