"""Poses along the motion that a linkage has, or would have if its dimensions were exact. No driver takes part."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from mbkin.assembly.instantaneous_freedoms import Freedoms, for_its_length, freedoms_at
from mbkin.formulations.base import tolerances_of
from mbkin.geometry.vectors import Array
from mbkin.linearization.jacobian import CartesianJacobian
from mbkin.linkage.pose import Pose
from mbkin.solver.levenberg_marquardt import Damping
from mbkin.solver.linalg.vectors import largest

_STEP, _STEPS, _SHORTEST_STEP = 0.5, 8, 0.02
_BESIDE, _MOST_HEADINGS = 0.03, 12
_POLISH = Damping(most_iterations=12, least_gain=0.2)
_SOFT = 10.0  # allowances: a motion that opens the joints more slowly than this may be a freedom


def nearly_closed(jacobian: CartesianJacobian, pose: Pose) -> tuple[Pose, float]:
    """The pose of least residual across the motion, and that residual. It must not slide back along the motion."""
    soft = for_its_length(_SOFT * max(jacobian.linkage.drawing.allowance), pose)
    pose, residual = jacobian.closed(
        pose, damping=Damping(most_iterations=40, least_gain=0.3, floor=min(soft, 0.05) ** 2)
    )
    if residual > (limits := tolerances_of(jacobian.linkage)).precision:  # beside a change point, that was too timid
        closer, left = jacobian.closed(pose, damping=_POLISH)
        if left <= limits.precision and largest(pose.change_to(closer)) < _SHORTEST_STEP:
            return closer, left
    return pose, residual


def stays_open(jacobian: CartesianJacobian, start: Pose, pose: Pose, tolerance: float) -> bool:
    """Whether the residual is the dimensions' doing. Where many branches meet, an exact linkage closes only slowly."""
    closer, residual = jacobian.closed(pose)
    return (
        residual > tolerance or largest(pose.change_to(closer)) > 0.5 * largest(pose.change_to(start)) + _SHORTEST_STEP
    )


def sampled_motion(jacobian: CartesianJacobian, start: Pose, seed: int) -> list[tuple[Pose, float]]:
    """The start and some poses on walks from it, each with its residual."""
    random, soft = np.random.default_rng(seed), _SOFT * max(jacobian.linkage.drawing.allowance)
    samples, free = [nearly_closed(jacobian, start)], freedoms_at(jacobian, start, soft)
    walks = ([*_walk(free, heading, soft), *_walk(free, -heading, soft)] for heading in _headings(free, random))
    samples += chain(*islice(filter(None, walks), min(free.number, 3) + (free.number > 1)))
    # Beside a change point the pose takes up some of the misfit, and a fit to it would be to no one branch.
    counts = [freedoms_at(jacobian, pose, max(soft, _BESIDE)).number for pose, _ in samples[1:]]
    return samples[:1] + [sample for sample, count in zip(samples[1:], counts, strict=True) if count == min(counts)]


def _headings(free: Freedoms, random: np.random.Generator) -> Iterator[Array]:
    """From a singular drawing many lead along no branch, and the one on which it opens must not be left to chance."""
    if free.number > 1:
        yield random.uniform(0.8, 1.2) * (longest := free.longest()) / largest(longest)
    for _ in range(_MOST_HEADINGS):
        yield random.uniform(0.8, 1.2) * free.mixture(random)


def _walk(free: Freedoms, heading: Array, soft: float) -> Iterator[tuple[Pose, float]]:
    length = _STEP * largest(heading)
    for _ in range(_STEPS):
        heading = free.projected(heading)
        while largest(heading) > 0 and length >= _SHORTEST_STEP:
            pose, residual = nearly_closed(free.jacobian, free.pose.moved(length / largest(heading) * heading))
            if residual <= soft * length and largest(change := free.pose.change_to(pose)) > 0.5 * length:
                break
            length /= 2
        else:
            return
        yield pose, residual
        free, heading = freedoms_at(free.jacobian, pose, soft), change
