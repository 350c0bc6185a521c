"""Static equilibrium of the freedoms that no driver holds: Newton's method in short steps, damped where unstable.

The tangent's geometric part takes the elements' loads as the last step predicted them, not as they are. A small error
of position gives a stiff element an enormous load, and this keeps that from spoiling the next step (mixed Newton).
"""

from mbkin.forces.load_tables import LoadTables
from mbkin.forces.loads import share_to_knot, write_channel_rates, write_channels, write_load_rates, write_loads
from mbkin.geometry.vectors import Array
from mbkin.kernels import kernel
from mbkin.solver.jit.simd import numbers_of
from mbkin.solver.jit.structs import Cube, Floats, Integers, Matrix, Struct
from mbkin.solver.linalg.vectors import add_to, assign, largest
from mbkin.state_space.chart import Chart, factorise_definite, solve_transposed
from mbkin.state_space.multipliers import Constraints

STABLE, SNAPPED, NOT_STABLE, LOCKED, RUNAWAY, UNSETTLED = range(6)

_LONGEST, _LEAST_LIMIT, _SHORTEST = 0.1, 2e-3, 1e-10  # steps, in radians or sizes of the mechanism
_SETTLED, _NEARLY = 1e-8, 1e-6
_MOST_STEPS, _FURTHEST = 3000, 30.0
_CLOSED, _CLOSE_GUESS = 1e-11, 1e-5
_MOST_DRIFT, _MOST_REUSES = 0.1, 15  # of a pivot of the stiffness; and the rows for which its factors may serve again
_MOST_HISTORY = 6
_MOST_CHORD_STEPS, _CHORD_SETTLED = 3, 3e-11


class Settling(Struct):
    """Row k of `stiffness` is minus the derivative of the generalised `forces` by coordinate k.

    `pivots` and `slopes` are those of the last row whose stiffness was factorised.
    """

    chart: Chart
    tables: LoadTables
    constraints: Constraints
    predicted: Floats  # the channels' loads
    changes: Floats  # of their deflections
    loads: Floats  # Cartesian, as are the next two
    twist: Floats
    load_rates: Matrix
    forces: Floats
    step: Floats
    stiffness: Matrix
    factors: Matrix
    pivots: Floats
    slopes: Floats


@kernel
def linearise(own: Settling, is_closed: bool) -> float:
    """The chart and the tangent stiffness at x. Return the least stiffness that rounding could not have made."""
    chart, constraints = own.chart, own.constraints
    chart.choose(is_closed)
    chart.write_tangents()
    chart.write_twists()
    chart.angles.unwrap(chart.frames, False)
    write_channels(own.tables, chart.frames, chart.scalars)
    write_loads(own.tables, chart.frames, own.predicted, own.loads)
    constraints.factorise(chart.frames, chart.scalars)
    constraints.partition.write_multipliers(own.loads, constraints.multipliers)
    write_load_rates(own.tables, chart.frames, own.predicted, chart.twists, own.load_rates)
    most = 0.0
    for k in range(len(chart.twists)):
        constraints.add_rates(chart.frames, chart.scalars, chart.twists[k], own.load_rates[k])
        assign(own.load_rates[k], -1.0, own.load_rates[k])
        chart.project(own.load_rates[k], own.stiffness[k])
        most = max(most, abs(own.stiffness[k, k]))
    return max(2e-15 * most, 1e-10 * max(largest(own.loads), largest(own.predicted)), 1e-300)


@kernel
def _newton_step(own: Settling, targets: Array, noise: float, limit: float) -> float:
    """The step to the drivers' targets and to balance. Return how far from positive definite the stiffness was."""
    chart, step, free = own.chart, own.step, own.chart.freedoms
    write_loads(own.tables, chart.frames, own.tables.loads, own.loads)
    chart.project(own.loads, own.forces)
    assign(step, 1.0, own.forces)
    imbalance = 0.0
    for k in range(free, len(chart.twists)):
        step[k] = targets[chart.column(k) - len(chart.at_rest) + len(targets)] - chart.x[chart.column(k)]
        for j in range(free):
            step[j] -= own.stiffness[k, j] * step[k]
    for j in range(free):
        imbalance = max(imbalance, abs(step[j]))
    shift = 0.0
    while not factorise_definite(own.stiffness, shift, noise, own.factors) and shift < 1e300:
        shift = max(4.0 * shift, 100.0 * noise)
    if shift > 0.0:  # a damped descent step, of about the limit's length
        factorise_definite(own.stiffness, 1.5 * shift + imbalance / limit, 0.0, own.factors)
    solve_transposed(own.factors, step)
    return shift


@kernel
def _advance(own: Settling, share: float, size: float) -> float:
    """Take that share of the step, or as much of it as the joints allow, and return the share taken."""
    tables = own.tables
    while not own.chart.move(own.step, share, _CLOSED) > 0.0:
        share *= 0.5
        if not share * size > _SHORTEST:
            return 0.0
    for c in range(len(own.predicted)):
        own.predicted[c] += share * (tables.loads[c] + tables.slopes[c] * own.changes[c] - own.predicted[c])
    return share


@kernel
def _settle(own: Settling, targets: Array, noise: Array, is_guess: bool) -> int:
    """Iterate from a linearised pose, whose stiffness threshold is `noise[0]`. A guess must be very close."""
    chart, limit, travel, steps, small_steps = own.chart, _LONGEST, 0.0, 0, 0
    was_stable = has_snapped = False
    while steps < _MOST_STEPS and travel < _FURTHEST:
        shift = _newton_step(own, targets, noise[0], limit)
        has_snapped = has_snapped or (was_stable and shift > 200.0 * noise[0])
        was_stable = was_stable or shift == 0.0
        chart.combine(own.step, own.twist)
        write_channel_rates(own.tables, chart.frames, own.twist, own.changes)
        size, driven = largest(own.twist), 0.0
        if is_guess and (shift > 0.0 or not size < _CLOSE_GUESS):
            return UNSETTLED
        for k in range(chart.freedoms, len(chart.twists)):
            driven = max(driven, abs(own.step[k]))
        to_knot = min(
            share_to_knot(own.tables, own.changes), 1.0 / max(own.constraints.curves.strides_in(own.twist), 1.0)
        )
        share = _advance(own, 1.0 if size <= _SETTLED else min(to_knot, limit / size), size)
        if share == 0.0:
            return LOCKED
        small_steps = small_steps + 1 if size <= _NEARLY else 0
        if (steps > 0 or is_guess) and shift == 0.0 and (size <= _SETTLED or small_steps > 8):
            return SNAPPED if has_snapped else STABLE
        if shift > 0.0 and small_steps > 2:
            return NOT_STABLE
        noise[0] = linearise(own, True)
        # Newton's steps shrink on the way to an equilibrium. Growing ones must not skip a zone with no stiffness.
        limit = min(
            _LONGEST, max(2.0 * share * size, limit if driven > _NEARLY or share == to_knot < 1.0 else _LEAST_LIMIT)
        )
        is_travelling = driven > _NEARLY and share * driven > 1e-4
        travel += 0.0 if is_travelling else share * size
        steps += steps == 0 or not is_travelling
    return RUNAWAY if travel >= _FURTHEST else UNSETTLED


class SettledRows(Struct):
    """A row has `targets` and `applied` loads. It gets its outcome, and its pose with the channels' loads.

    With `has_starts`, each row starts from what those hold at first. Otherwise it goes on from the last that settled.
    """

    targets: Matrix
    applied: Cube
    has_starts: bool
    outcomes: Integers
    x: Matrix
    loads: Matrix
    angles: Matrix
    frames: Matrix
    noise: Floats


@kernel
def linearise_row(own: Settling, rows: SettledRows, row: int) -> None:
    """Linearise at a row's pose."""
    assign(own.chart.x, 1.0, rows.x[row])
    assign(own.predicted, 1.0, rows.loads[row])
    assign(numbers_of(own.tables.applied), 1.0, numbers_of(rows.applied[row]))
    own.chart.angles.reset(rows.angles[row])
    rows.noise[0] = linearise(own, False)


@kernel
def _extrapolate(values: Array, row: int, count: int, out: Array) -> None:
    """By the polynomial through that many rows before. Its weights are the binomial coefficients."""
    weight = float(count)
    assign(out, weight, values[row - 1])
    for back in range(2, count + 1):
        weight *= (back - 1 - count) / back
        add_to(out, weight, values[row - back])


@kernel
def _guess(own: Settling, rows: SettledRows, row: int, count: int) -> bool:
    """Extrapolate the pose and the loads from the rows before, and say whether the joints close there."""
    chart, targets = own.chart, rows.targets[row]
    _extrapolate(rows.x, row, count, chart.x)
    _extrapolate(rows.loads, row, count, own.predicted)
    for i in range(len(chart.at_rest), len(chart.x)):  # a chart's base must not have moved
        if rows.x[row - count, i] != rows.x[row - 1, i]:
            return False
        chart.x[i] = rows.x[row - 1, i]
    for i in range(len(targets)):
        column = len(chart.at_rest) - len(targets) + i
        if not abs(chart.x[column] - targets[i]) < _CLOSE_GUESS:
            return False
        chart.x[column] = targets[i]
    return chart.close(_CLOSED) > 0.0


@kernel
def _settles_by_chord(own: Settling) -> bool:
    """The chord method: Newton's, with an earlier row's twists and stiffness.

    The joints' reactions are added to the loads first. What is left is then zero at the equilibrium, along any twists.
    """
    chart, tables = own.chart, own.tables
    for _ in range(_MOST_CHORD_STEPS):
        chart.write_pose()
        write_channels(tables, chart.frames, chart.scalars)
        for c in range(len(own.slopes)):
            if tables.slopes[c] != own.slopes[c]:
                return False
        write_loads(tables, chart.frames, tables.loads, own.loads)
        own.constraints.add_reactions(chart.frames, chart.scalars, own.loads)
        chart.project(own.loads, own.step)
        for k in range(chart.freedoms, len(own.step)):
            own.step[k] = 0.0
        solve_transposed(own.factors, own.step)
        size = largest(own.step)
        if not (size < _CLOSE_GUESS and chart.move(own.step, 1.0, _CLOSED) > 0.0):
            return False
        if size <= _CHORD_SETTLED:
            assign(own.predicted, 1.0, tables.loads)
            return chart.angles.unwrap(chart.frames, False)
    return False


@kernel
def _rows_to_reuse(own: Settling, rows_since: int) -> int:
    """For how many rows the stiffness may serve again. Its pivots must drift so slowly that none can come near zero."""
    drift = 0.0
    for k in range(len(own.pivots)):
        drift = max(drift, abs(own.pivots[k] / own.factors[k, k] - 1.0))
        own.pivots[k] = own.factors[k, k]
    assign(own.slopes, 1.0, own.tables.slopes)
    return int(min(_MOST_DRIFT * rows_since / max(drift, 1e-9), _MOST_REUSES, 2 * rows_since))


@kernel
def _smooth_rows(rows: SettledRows, row: int) -> int:
    """How many of the rows before may predict this one: none, unless the last four are close and smooth."""
    count = 0
    while count < min(row - 1, _MOST_HISTORY) and rows.outcomes[row - 1 - count] == STABLE:
        count += 1
    if rows.has_starts or count < 4:
        return 0
    for i in range(len(rows.x[row])):
        third_difference = rows.x[row - 1, i] - 3.0 * (rows.x[row - 2, i] - rows.x[row - 3, i]) - rows.x[row - 4, i]
        if abs(third_difference) > _CLOSE_GUESS:
            return 0
    return count


@kernel
def _settle_row(own: Settling, rows: SettledRows, row: int, last_good: int, smooth: int) -> int:
    """Close and smooth rows predict the next so well that one linearisation corrects it, and shows it to be stable."""
    if smooth > 0 and _guess(own, rows, row, smooth):
        rows.noise[0] = linearise(own, True)
        if _settle(own, rows.targets[row], rows.noise, True) == STABLE:
            return STABLE
    if smooth > 0:
        linearise_row(own, rows, last_good)
        assign(numbers_of(own.tables.applied), 1.0, numbers_of(rows.applied[row]))
    return _settle(own, rows.targets[row], rows.noise, False)


@kernel
def settle_rows(own: Settling, rows: SettledRows, first: int, end: int, last_good: int) -> int:
    """Settle some rows, going on from `last_good`, and return the last that is stable. Row 0 holds the start."""
    chart, linearised, reuses = own.chart, first - 1, 0
    for row in range(first, end):
        smooth = _smooth_rows(rows, row)
        if rows.has_starts or row == first or last_good != row - 1 or (smooth == 0 and linearised != row - 1):
            linearise_row(own, rows, row if rows.has_starts else last_good)
        assign(numbers_of(own.tables.applied), 1.0, numbers_of(rows.applied[row]))
        if smooth > 0 and row <= linearised + reuses and _guess(own, rows, row, smooth) and _settles_by_chord(own):
            rows.outcomes[row] = STABLE
        else:
            rows.outcomes[row] = _settle_row(own, rows, row, last_good, smooth)
            reuses = _rows_to_reuse(own, row - linearised) if rows.outcomes[row] == STABLE else 0
            linearised = row
        chart.write_pose()
        if linearised == row:  # the next row may start from this linearisation
            write_channels(own.tables, chart.frames, chart.scalars)
        assign(rows.x[row], 1.0, chart.x)
        assign(rows.loads[row], 1.0, own.predicted)
        assign(rows.angles[row], 1.0, chart.angles.values)
        assign(rows.frames[row], 1.0, numbers_of(chart.frames))
        last_good = row if rows.outcomes[row] <= SNAPPED else last_good
    return last_good


@kernel
def write_ratios(tables: LoadTables, chart: Chart, out: Matrix) -> None:
    """Each channel's rate of deflection by each coordinate: (coordinates, channels)."""
    for k in range(len(out)):
        write_channel_rates(tables, chart.frames, chart.twists[k], out[k])
