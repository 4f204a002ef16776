from datetime import UTC, date, datetime

import pytest

from tests.support.sim import config_for
from tracker import InputError, Simulation

START, END = (datetime(2026, 6, day, tzinfo=UTC) for day in (21, 22))


@pytest.mark.parametrize("start", [date(2026, 6, 21), "2026-06-21", START.replace(tzinfo=None)])
def test_the_start_must_be_an_aware_datetime(start):
    with pytest.raises(InputError, match="datetimes with a UTC offset"):
        Simulation(config_for(), start, END)


def test_a_path_is_no_config():
    with pytest.raises(InputError, match="load_config"):
        Simulation("tracker.toml", START, END)
