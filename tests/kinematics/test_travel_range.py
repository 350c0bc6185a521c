"""What `travel_range` says when an end is not a travel limit."""

import numpy as np
import pytest

import mbkin
from tests import mechanisms as m


@pytest.mark.filterwarnings("error")
def test_a_motion_that_repeats_and_a_true_limit_have_no_warning():
    assert [*mbkin.travel_range(m.bennett()).values()] == [(-np.inf, np.inf)]
    assert mbkin.travel_range(m.slider_crank(driver="slide"))["slide"] == pytest.approx((2, 4))


def test_an_end_where_joints_conflict_is_not_passed_off_as_a_limit(formulation):
    askew = m.bennett().replace({"t2.axis": m.bennett().value("t2.axis") + np.array([0.05, 0, 0])})
    with pytest.warns(UserWarning, match="joints or drivers conflict. That is no travel limit"):
        ((_, high),) = mbkin.travel_range(askew, formulation=formulation).values()
    with pytest.raises(mbkin.ConflictError):
        mbkin.solve(askew, {askew.drivers[0]: high + 1}, formulation=formulation)
