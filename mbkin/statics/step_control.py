"""The tests that keep a step of the static solver from passing an equilibrium unseen.

Between the knots of tables and the contacts of stops the efforts are smooth. A step stays within one such piece, and
the derivatives at each of its ends must predict the other end.
"""

import numpy as np

from mbkin.geometry.rotations import from_euler, rotate
from mbkin.geometry.vectors import Array, vec
from mbkin.statics.static_state import ScaledState, StaticState, along

STEP_LIMIT = 0.1  # radians, or sizes of the mechanism. A step is longer only where all is nearly linear.

_PAST_KNOT = 1e-10  # how far beyond a knot a step aims, so that the next starts with the next rate
_MOST_MISS, _MOST_MISS_IF_LONG = 1 / 3, 0.01  # of the step
_MOST_TURN_MISS = 0.02
_MOST_RATIO_CHANGE = 0.25
_NOISE = 1e-7  # in a shorter step, rounding may outweigh what is tested


def movement(state: StaticState, step: Array) -> Array:
    """How far each row's step moves the bodies."""
    return np.abs(along(state.speeds, step)).max(axis=1)


def _room(state: StaticState, changes: Array, margin: float) -> Array:
    """How far each deflection can go the way of its change, to end a margin beyond its piece."""
    lowest, highest = np.moveaxis(state.pieces, -1, 0)
    room = np.where(changes > 0, highest - state.deflections, state.deflections - lowest)
    return room + margin * np.maximum(1.0, np.abs(state.deflections))


def _share_to_knot(state: StaticState, slopes: Array, changes: Array) -> Array:
    """The share of a step that ends just beyond the first knot, if each deflection is a parabola along it."""
    sizes, slopes = np.abs(changes), slopes * np.sign(changes)
    room = np.minimum(_room(state, changes, _PAST_KNOT), sizes)
    mean_slopes = (slopes + np.sqrt(np.abs(slopes**2 + 4 * (sizes - slopes) * room))) / 2
    return np.divide(room, mean_slopes, out=np.ones_like(room), where=room < sizes).min(axis=1, initial=1.0)


def first_order_share(state: StaticState, step: Array) -> Array:
    """The share of a step that ends at the first knot. Nor may a spring's ends cross, or a cam's lobe be missed."""
    changes = along(state.ratios, step)
    closing = (-4 * changes / state.lengths).max(axis=1, initial=1.0)
    strides = np.abs(along(state.strides, step)).max(axis=1, initial=1.0)
    return np.minimum(_share_to_knot(state, changes, changes), 1 / np.maximum(closing, strides))


def share_within_pieces(before: StaticState, after: StaticState) -> Array:
    """1 where no deflection left its piece on the way; otherwise the share of the step to try next."""
    step, change = after.scalars - before.scalars, after.deflections - before.deflections
    start, end = along(before.ratios, step), along(after.ratios, step)
    # One that turns back stays short of where the tangents at its ends meet, about half way.
    reaches = np.array([change, start / 2 * (start * end < 0), (change - end / 2) * (start * end < 0)])
    leaves = np.abs(reaches) > _room(before, reaches, 3 * _PAST_KNOT)
    if step.shape[1] > 1:  # a straight step lifts off a stop that the true path slides round
        leaves &= reaches * before.deflections * (before.rates != 0) >= 0
    to_knot = np.maximum(_share_to_knot(before, start, change * leaves[0]), 0.1)
    return np.where(leaves[0].any(axis=1), to_knot, np.where(leaves.any(axis=(0, 2)), 0.5, 1.0))


def _effort_miss(before: StaticState, after: StaticState, step_limit: Array) -> Array:
    """The Newton correction for what each end fails to predict of the other, as a share of the Newton step."""
    step, change = after.scalars - before.scalars, after.efforts - before.efforts
    # The step ends just beyond any knot, but it went with the rates from before that.
    jump = np.einsum("ne,nei,nej->nij", after.rates - before.rates, after.ratios, after.ratios)
    after = after._replace(stiffness=after.stiffness - jump)
    start, end = ScaledState.of(before), ScaledState.of(after)
    damping = start.imbalance / step_limit
    corrections = [
        local.newton_step(change - along(state.stiffness, step), damping)
        for local, state in ((start, before), (end, after))
    ]
    whole_step = np.linalg.norm(start.newton_step(before.efforts, damping), axis=1)
    return np.linalg.norm(corrections, axis=2).max(axis=0) / whole_step


def _turn_miss(before: StaticState, after: StaticState) -> Array:
    """How far the bodies' axes are from where their mean spins would put them. It shows a flick between the ends."""
    twists = along(before.speeds + after.speeds, after.scalars - before.scalars) / 2
    turns = twists.reshape(*before.axes.shape[:2], 2, 3)[:, :, 1].T
    angles = np.linalg.norm(turns, axis=0)
    turn = from_euler((np.cos(angles / 2), vec(np.sinc(angles / (2 * np.pi)) / 2 * turns)))
    return np.abs(np.array(rotate(turn, vec(before.axes.T))).T - after.axes).max(axis=(1, 2, 3))


def _ratio_change(before: StaticState, after: StaticState) -> Array:
    step = after.scalars - before.scalars
    start, end = along(before.ratios, step), along(after.ratios, step)
    mean = after.deflections - before.deflections
    return (np.maximum(np.abs(start - mean), np.abs(end - mean)) / (np.abs(mean) + _NOISE)).max(axis=1, initial=0.0)


def step_errors(before: StaticState, after: StaticState, step_limit: Array) -> tuple[Array, Array]:
    """Each step's error as a share of what is allowed: in a step within STEP_LIMIT, and in a longer one."""
    step, miss = after.scalars - before.scalars, _effort_miss(before, after, step_limit)
    start, end = (np.einsum("ni,ni->n", state.efforts, step) for state in (before, after))
    is_downhill = (start < 0) & (end <= -0.5 * start)  # and it ends no further than a little way up the other side
    error = np.maximum(miss / _MOST_MISS, _turn_miss(before, after) / _MOST_TURN_MISS)
    error = np.where(is_downhill, error * (movement(before, step) > _NOISE), np.inf)
    return error, np.max([error, miss / _MOST_MISS_IF_LONG, _ratio_change(before, after) / _MOST_RATIO_CHANGE], axis=0)
