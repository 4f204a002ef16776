import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.support.data import measured
from tests.support.replay import config, log, spy_on
from tracker.monitor import Comparison
from tracker.replay import Log, read_log, replay
from tracker.replay.log import MODES


@pytest.fixture
def samples(monkeypatch):
    return lambda *given: [s for each in spy_on(monkeypatch, *given) for s in each.samples]


def test_the_sensors_are_the_logs_columns(monkeypatch):
    own = config(extra="[sensors.poa]\nmax_age_s = 77\n[sensors.dni]\n[sensors.wind]\n")
    rows = log([0, 15], poa=[800, None], ghi=1, power_w=1000, temp_air=21)
    (monitor,) = spy_on(monkeypatch, own, rows.without("ghi").scaled("power_w", 0.5))
    assert monitor.config.sensors.keys() == {"poa", "power", "temperature"}
    assert monitor.config.sensors["poa"].max_age_s == 77
    assert [s.readings_w_m2 for s in monitor.samples] == [{"poa": 800}, {"poa": None}]
    last = monitor.samples[-1]
    assert (last.power_w, last.temperature_c, last.step_s, last.now_s) == (500, 21, 900, 900)


def test_a_fast_log_has_a_step_of_a_minute_and_outlasts_a_hiccup(monkeypatch):
    (monitor,) = spy_on(monkeypatch, config(), log([0, 0.1, 0.2, 0.3, 2], poa=1))
    assert [sample.step_s for sample in monitor.samples] == [60] * 5


def test_a_gap_or_an_empty_row_is_a_restart_from_what_was_saved(monkeypatch):
    rows = log([-15, 0, 15, 45, 90, 105, 120, 135], poa=[None, 1, 1, 1, 1, 1, None, 1])
    monitors = spy_on(monkeypatch, config(), rows)
    assert [(m.inherited, len(m.samples)) for m in monitors] == [(None, 3), (3, 2), (2, 1)]


def test_an_empty_row_is_unknown_and_the_days_total_outlasts_it():
    rows = list(replay(config(), log(range(8), poa=[600] * 5 + [None, 600, 600])))
    assert rows[5].light == Comparison()
    assert rows[6].light.actual_today_kwh_m2 >= rows[4].light.actual_today_kwh_m2 > 0


def test_with_no_angle_it_backtracks_as_pvlib_does_and_parks(samples):
    extra = "gcr = 0.4\n[axes.rotation]\nmin_deg = -45\nmax_deg = 45\nnight_deg = -10\n"
    found = samples(config(extra=extra), log(range(0, 1440, 10), poa=1))
    day = [sample for sample in found if sample.sun.altitude_deg > 0]
    altitude, azimuth = (pd.Series(angles) for angles in zip(*(s.sun for s in day), strict=True))
    theirs = pvlib.tracking.singleaxis(90 - altitude, azimuth, 0, 180, 45, True, 0.4)
    assert [s.pose[0] for s in day] == pytest.approx(list(theirs["tracker_theta"]), abs=0.01)
    assert {sample.mode for sample in day} == {"tracking"}
    assert {(s.mode, s.pose) for s in found if s not in day} == {("night", (-10,))}


def test_a_logged_angle_is_not_clamped_and_tells_the_mode(samples):
    found = samples(config(), log(range(5), poa=1, rotation_deg=[88, 88.2, 10, 20, None]))
    assert [sample.pose for sample in found] == [(88,), (88.2,), (10,), (20,), None]
    assert (found[0].panel.tilt_deg, found[-1].panel) == (pytest.approx(88), None)
    assert [sample.mode for sample in found] == ["tracking"] * 3 + ["manual"] * 2


def test_the_logs_own_mode_counts_where_it_has_one(samples):
    found = samples(config(), log([0, 1], poa=1, mode=[MODES.index("stow"), None]))
    assert [sample.mode for sample in found] == ["stow", "tracking"]


def test_an_axis_with_no_column_follows_the_sun(samples):
    found = samples(config("two_axis"), log([120, 121], poa=1, tilt_deg=33))
    assert found[0].pose == pytest.approx((found[0].sun.azimuth_deg, 33))


def test_the_impossible_ghi_of_a_real_january_is_a_sensor_fault():
    site = "[site]\nlatitude_deg = 47.0472\nlongitude_deg = 15.43643\n"
    fixed = config("vertical_axis", "tilt_deg = 30", site)
    year, events = read_log(measured("logs/graz.csv.gz"), fixed), []
    week = {name: column[: 7 * 1440] for name, column in year.columns.items()}
    week["azimuth_deg"] = np.full(7 * 1440, 180.0)
    list(replay(fixed, Log(year.utc_s[: 7 * 1440], week), events))
    days = {event["time"][:10] for event in events if event["code"] == "sensor_fault"}
    assert days
    assert days <= {f"2017-01-0{day}" for day in range(3, 7)}
