"""The bushing's law, from its energy U(e, θ).

θ is the rotation vector from its first frame to its second. e is the second point's offset d from the first, seen in
the frame halfway between the two, so the order of the bodies makes no difference. All vectors are in the world, except
the six deflections and their loads ∂U/∂e and ∂U/∂θ, which are along the bushing's axes.
"""

from typing import Any, NamedTuple

import numpy as np

from mbkin.geometry.frames import ORIGIN, get, rotation_of
from mbkin.geometry.rotations import Rotation, compose, from_euler, rotate, transpose
from mbkin.geometry.vectors import Array, Vec, add, cross, dot, mix, scale, sub
from mbkin.kernels import inlined, kernel
from mbkin.linkage.force_elements import PlacedBushing
from mbkin.solver.jit.simd import magnitude


class BushingPose(NamedTuple):
    """g is the axis times tan(|θ|/4), and θ = `alpha` g. The arms lead from the bodies' origins to the second point.

    The inverse of the exponential's left Jacobian is I − ½ θ× + `gamma` g×g×, and `gamma_rate` is by g·g.
    """

    d: Vec
    first_arm: Vec
    second_arm: Vec
    halfway: Rotation
    g: Vec
    alpha: Any
    gamma: Any
    gamma_rate: Any


@kernel
def _arctan_remainder(t: Any) -> tuple[Any, Any]:
    """B(t) = (1 − atan(√t) / √t) / t, and its derivative. Near zero, only their series keep their digits."""
    series, slope, is_small = 0.0 * t, 0.0 * t, magnitude(t) <= 1e-3
    for k in range(5 if is_small else 9, -1, -1):
        series, slope = 1.0 / (2 * k + 3) - t * series, -series - t * slope
    if is_small:
        return series, slope
    is_large = 1.0 * (t > 0.02)
    t = t + (1.0 - is_large)
    closed = (1.0 - np.arctan(np.sqrt(t)) / np.sqrt(t)) / t
    return series + is_large * (closed - series), slope + is_large * ((0.5 / (1.0 + t) - 1.5 * closed) / t - slope)


@kernel
def bushing_pose(bushing: PlacedBushing, frames: Array) -> BushingPose:
    first_turn, second_turn = rotation_of(frames, bushing.first), rotation_of(frames, bushing.second)
    first, second = compose(first_turn, bushing.first_frame), compose(second_turn, bushing.second_frame)
    p, q = rotate(first_turn, bushing.p), rotate(second_turn, bushing.q)
    d = add(sub(get(frames, bushing.second, ORIGIN), get(frames, bushing.first, ORIGIN)), sub(q, p))
    # The rotation's Euler parameters are w, and the sum of these cross products over 4 w.
    w = 0.5 * np.sqrt(np.abs(1.0 + dot(first[0], second[0]) + dot(first[1], second[1]) + dot(first[2], second[2])))
    sines = add(add(cross(first[0], second[0]), cross(first[1], second[1])), cross(first[2], second[2]))
    g = scale(0.25 / (w * (1.0 + w)), sines)
    t = dot(g, g)
    b, b_rate = _arctan_remainder(t)
    halfway = compose(from_euler((1.0, g)), first)
    return BushingPose(d, add(p, d), q, halfway, g, 4.0 * (1.0 - t * b), 1.0 + b * (1.0 - t), b_rate * (1.0 - t) - b)


@inlined
def deflections(at: BushingPose) -> tuple[Vec, Vec]:
    """e and θ."""
    back = transpose(at.halfway)
    return rotate(back, at.d), rotate(back, scale(at.alpha, at.g))


@inlined
def _by_inverse_jacobian(at: BushingPose, sign: float, a: Vec) -> Vec:
    """J⁻¹ a for a sign of −1, and its transpose's product for 1."""
    across = cross(at.g, a)
    return add(a, mix(0.5 * sign * at.alpha, across, at.gamma, cross(at.g, across)))


@inlined
def _first_frame_times(at: BushingPose, a: Vec) -> Vec:
    return rotate(from_euler((-1.0, at.g)), rotate(at.halfway, a))


@kernel
def wrench(at: BushingPose, loads: Vec, torques: Vec) -> tuple[Vec, Vec]:
    """The force and moment on the first body, at the second point. The second body gets their opposites."""
    force = rotate(at.halfway, loads)
    couple = cross(at.d, force)
    moment = _by_inverse_jacobian(at, 1.0, _first_frame_times(at, torques))
    return force, sub(moment, scale(0.5, add(couple, cross(at.g, couple))))


@inlined
def _halfway_spin(at: BushingPose, spin: Vec) -> Vec:
    return scale(0.5, sub(spin, cross(at.g, spin)))


@kernel
def deflection_rates(at: BushingPose, slip: Vec, spin: Vec) -> tuple[Vec, Vec]:
    """For the second point's velocity and the second body's angular velocity, relative to the first body."""
    back = transpose(at.halfway)
    turning = rotate(from_euler((1.0, at.g)), _by_inverse_jacobian(at, -1.0, spin))
    return rotate(back, sub(slip, cross(_halfway_spin(at, spin), at.d))), rotate(back, turning)


@kernel
def wrench_rate(at: BushingPose, loads: Vec, torques: Vec, slip: Vec, spin: Vec) -> tuple[Vec, Vec]:
    """The rate of `wrench` at constant loads, as the first body sees it. This is the geometric part of the tangent."""
    g, force, torque = at.g, rotate(at.halfway, loads), _first_frame_times(at, torques)
    g_rate = add(mix(0.25 * (1.0 - dot(g, g)), spin, -0.5, cross(g, spin)), scale(0.5 * dot(g, spin), g))
    force_rate = cross(_halfway_spin(at, spin), force)
    couple, couple_rate = cross(at.d, force), add(cross(slip, force), cross(at.d, force_rate))
    of_force = add(couple_rate, add(cross(g_rate, couple), cross(g, couple_rate)))
    twice_across = add(cross(g_rate, cross(g, torque)), cross(g, cross(g_rate, torque)))
    of_torque = mix(at.gamma, twice_across, 2.0 * at.gamma_rate * dot(g, g_rate), cross(g, cross(g, torque)))
    return force_rate, add(of_torque, scale(0.5, sub(cross(_by_inverse_jacobian(at, -1.0, spin), torque), of_force)))
