"""A tape against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mbkin.linearization.linearization import LINEARIZATION
from mbkin.solver.jit.engine import Engine
from mbkin.solver.jit.tape import Tape


def formulas(a, b, k):
    arithmetic = [a + b, 2 - a, -a * k, a / b, np.nan * a, k * k + 0 * a]
    functions = [abs(a) ** 0.5, np.hypot(a, b), np.arctan(a / b), np.arctan2(a, b), np.arctan2(k, b)]
    return [*arithmetic, *functions, np.where(a < k, b, np.nan), np.where(abs(b) > 0, 1.0, a)]


@pytest.mark.parametrize("poses", [1, 23, 24, 25, 100])
def test_a_replay_gives_numpys_values_for_new_inputs(engine, poses):
    tape = Tape((np.ones((2, 3)), [1.0]))
    tape.finish(formulas(*tape.rows(lambda source: source[0]), *tape.numbers(lambda source: source[1])))
    rows = np.random.default_rng(poses).choice([-2.5, -0.1, 0.0, 0.3, 7.0, np.nan], (2, poses))
    runner = Engine(LINEARIZATION)
    assert runner.choose(0.0) == (engine == "compiled")
    with np.errstate(all="ignore"):
        assert_allclose(tape.replay(runner, (rows, [0.2])), formulas(*rows, 0.2), rtol=1e-15, atol=0)


@pytest.mark.parametrize("formula", [lambda a: 1 if a > 0 else 2, float, np.sin, np.cumsum, lambda a: a**3])
def test_what_a_tape_cannot_record_is_refused(formula):
    with pytest.raises(TypeError):
        formula(Tape(None).numbers(lambda _: [1.0])[0])
