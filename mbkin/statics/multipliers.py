"""The multipliers λ that balance a load Q: Φ_zᵀ λ + Q = 0, at many poses.

With redundant equations, any self-stress (Φ_zᵀ σ = 0) can be added to λ. A few random ones are returned beside it. A
quantity that is linear in λ is determinate exactly if it is zero for those, and no basis of them all is needed.
"""

import numpy as np

from mbkin.geometry.vectors import Array
from mbkin.linearization.jacobian import Gradients, Pose, Twists
from mbkin.linearization.stacks import Stack
from mbkin.solver.workspace import SPARSE_FROM

_PROBES = 3
_BLOCK = 2_000_000  # numbers in the dense Jacobians at a time
_LOST_RANK = 1e-9
_WEIGHT = 1e-4  # of the identity in the augmented system; a small one keeps its condition near the Jacobian's own
_UNBALANCED = 1e-6


def multipliers(twists: Twists, pose: Pose, parts: Gradients, loads: Array, usable: Array) -> Array:
    """For loads of shape (poses, unknowns): (poses, equations, cases), with λ first and then the self-stresses.

    Poses that are not usable, or are singular, get NaN.
    """
    width = _PROBES * (twists.equations > twists.unknowns)
    probes = np.random.default_rng(0).standard_normal((twists.equations, width))
    found = np.full((len(loads), twists.equations, 1 + width), np.nan)
    step = max(1, _BLOCK // max(1, twists.equations * min(twists.unknowns, SPARSE_FROM)))
    for first in range(0, len(loads) if twists.equations >= twists.unknowns else 0, step):
        rows = first + np.flatnonzero(usable[first : first + step])
        own = Pose(pose.frames[..., rows], pose.scalars[:, rows])
        stack = Stack(twists, own, usable[rows], Gradients(*(part[..., rows] for part in parts)))
        if twists.unknowns < SPARSE_FROM:
            found[rows] = _dense(stack.dense(slice(twists.unknowns)), loads[rows], probes)
        else:
            for index, row in enumerate(rows):
                found[row] = _sparse(stack, index, loads[row], probes)
    return found


def _dense(matrices: Array, loads: Array, probes: Array) -> Array:
    q, r = np.linalg.qr(matrices)
    singular = np.abs(np.diagonal(r, axis1=1, axis2=2)).min(axis=1, initial=1.0) < _LOST_RANK
    r[singular] = np.eye(r.shape[1])
    balancing = q @ np.linalg.solve(r.swapaxes(1, 2), -loads[..., None])
    found = np.concatenate([balancing, probes - q @ (q.swapaxes(1, 2) @ probes)], axis=2)
    found[singular] = np.nan
    return found


def _sparse(stack: Stack, pose: int, load: Array, probes: Array) -> Array:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    equations, unknowns = stack.twists.equations, stack.twists.unknowns
    shape = equations, unknowns + stack.twists.drivers
    matrix = sparse.csc_array((stack.values[:, pose], (stack.rows, stack.columns)), shape=shape)[:, :unknowns]
    matrix.eliminate_zeros()
    system = sparse.block_array([[_WEIGHT * sparse.eye_array(equations), matrix], [matrix.T, None]], format="csc")
    sides = np.zeros((equations + unknowns, 1 + probes.shape[1]))
    sides[equations:, 0], sides[:equations, 1:] = -load, _WEIGHT * probes
    try:
        solve = splu(system).solve
    except RuntimeError:  # exactly singular
        return np.full_like(sides[:equations], np.nan)
    found = solve(sides)
    found = (found + solve(sides - system @ found))[:equations]
    size = np.abs(load).max()
    is_balanced = np.abs(matrix.T @ found[:, 0] + load).max() <= _UNBALANCED * size
    return found if is_balanced and np.abs(found[:, 0]).max() <= size / _LOST_RANK else found * np.nan
