import math

import pytest

from tracker.control.restarts import Restarts


def test_five_short_runs_in_a_row_are_a_loop():
    short_runs, looping = 0, []
    for _ in range(6):
        restarts = Restarts(short_runs, 50)
        restarts.update(649, False)
        short_runs = restarts.short_runs
        looping.append(restarts.is_looping)
    assert looping == [False] * 5 + [True]


@pytest.mark.parametrize(("now_s", "stopping"), [(650, False), (51, True)])
def test_ten_minutes_or_a_clean_stop_end_it(now_s, stopping):
    restarts = Restarts(9, 50)
    restarts.update(now_s, stopping)
    assert (restarts.short_runs, restarts.is_looping, restarts.deadline_s) == (0, False, math.inf)
