"""Long circuits, and motions that have none."""

import numpy as np
import pytest
from numpy import pi

import mbkin
from tests import mechanisms as m


@pytest.mark.parametrize("formulation", ["relative", "rodrigues"])  # the second changes its chart on the way
def test_a_planetary_gear_comes_home_after_many_turns_in_few_steps(formulation):
    """With 24, 21 and 66 teeth, the sun makes 105 turns while the carrier makes 28 and the planet −88 on it."""
    joints = {
        "s": m.hinge("ground", "sun", "O"),
        "c": m.hinge("ground", "carrier", "O"),
        "p": m.hinge("carrier", "planet", "P"),
    }
    couplings = {
        "sun": {"follower": "p", "ratios": {"s": -24 / 21, "c": 24 / 21}},
        "ring": {"follower": "p", "ratios": {"c": -66 / 21}},
    }
    bodies = {"ground": "O", "sun": "O", "carrier": "OP", "planet": "P"}
    gear = m.build({"O": [0, 0], "P": [45, 0]}, bodies, joints, ["s"], couplings=couplings)
    circuit = mbkin.trace(gear, formulation=formulation)
    assert [circuit.measure(name)[-1] / (2 * pi) for name in "scp"] == pytest.approx([105, 28, -88])
    assert np.ptp(np.diff(circuit.measure("s"))) < 0.1
    assert circuit.iterations < 20_000
    assert not circuit.notes


def test_a_trace_that_gives_up_says_so():
    with pytest.raises(mbkin.InputError, match=r"trace gave up.*no circuit, or a longer one"):
        mbkin.trace(m.lead_screw())
