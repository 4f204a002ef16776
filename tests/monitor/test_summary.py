import numpy as np
import pytest

from tests.support.monitor_harness import sensors
from tests.support.sim import Run, config_for
from tracker import sun_position
from tracker.monitor.totals import Totals
from tracker.solar import plane_irradiance
from tracker.weather import CloudyWeather

START = "2024-03-20T00:00:00-07:00"
NEED_WATTS = {"actual_kwh", "expected_kwh", "gained_kwh"}


@pytest.fixture
def summaries(monkeypatch):
    """What the loop's summary outlet is given."""
    seen, init = [], Totals.__init__

    def listening(self, zone, axes, store, publish):
        init(self, zone, axes, store, lambda summary: (seen.append(summary), publish(summary)))

    monkeypatch.setattr(Totals, "__init__", listening)
    return seen


@pytest.mark.parametrize("roles", [["poa"], ["ghi"], ["poa", "ghi", "dni"]])
def test_a_cloudy_day_agrees_with_the_rig(summaries, roles):
    config = config_for(sensors=sensors(*roles))
    weather = CloudyWeather(config.site.observer(), seed=2)
    run = Run(config, START, 24.1, weather=weather)
    utc_s = run.simulation.clock.start_utc_s + 60.0 * np.arange(1440)
    sun = sun_position(utc_s.astype("datetime64[s]"), 39.74, -105.18)
    fixed = plane_irradiance(weather.sky_at(utc_s, sun), sun, 39.74, 180, utc_s).total_w_m2
    fixed_kwh_m2, rig = fixed.sum() / 60_000, run.summary
    assert summaries == [
        {
            "date": "2024-03-20",
            "expected_kwh_m2": run.rows[1439]["expected_today_kwh_m2"],
            "actual_kwh_m2": pytest.approx(rig.poa_kwh_m2, rel=0.01) if "poa" in roles else None,
            "fixed_kwh_m2": pytest.approx(fixed_kwh_m2, rel=0.05),
            "gain_ratio": pytest.approx(rig.poa_kwh_m2 / fixed_kwh_m2, rel=0.05),
            **dict.fromkeys(NEED_WATTS),
            "lost_stow_kwh_m2": 0,
            "lost_fault_kwh_m2": 0,
            "rotation_motor_starts": rig.motor_starts["rotation"],
            "rotation_run_s": pytest.approx(rig.motor_run_s["rotation"], rel=0.02),
        }
    ]


@pytest.mark.parametrize(
    ("incident", "cause", "other"),
    [({"type": "wind", "speed_m_s": 20}, "stow", "fault"), ({"type": "jam"}, "fault", "stow")],
)
def test_losses_agree_with_a_day_that_had_none(summaries, incident, cause, other):
    whole, hit = (Run(config_for(), START, 24.1, s) for s in ([], [{**incident, "at": 720}]))
    lost_kwh_m2 = whole.summary.poa_kwh_m2 - hit.summary.poa_kwh_m2
    assert lost_kwh_m2 > 0.5
    assert summaries[1][f"lost_{cause}_kwh_m2"] == pytest.approx(lost_kwh_m2, rel=0.1)
    assert summaries[1][f"lost_{other}_kwh_m2"] == 0


def test_what_no_sensor_can_tell_is_null(summaries):
    stow = {"at": 600, "type": "command", "command": "stow"}
    Run(config_for(sensors={}), START, 24.1, [stow])
    unknown = {name for name, value in summaries[0].items() if value is None}
    assert unknown - NEED_WATTS == {
        "actual_kwh_m2",
        "fixed_kwh_m2",
        "gain_ratio",
        "lost_stow_kwh_m2",
    }


def test_a_day_that_ends_in_a_power_cut_is_published_once_afterwards(summaries):
    cuts = [(700, 60), (1400, 7200), (1600, 60)]
    incidents = [{"at": at, "type": "power_cut", "duration_s": span_s} for at, span_s in cuts]
    run = Run(config_for(), START, 28, incidents)
    assert [each["date"] for each in summaries] == ["2024-03-20"]
    assert summaries[0]["actual_kwh_m2"] == pytest.approx(run.summary.poa_kwh_m2, rel=0.03)


@pytest.mark.parametrize("offset_s", [-86_400, 86_400, 400 * 86_400])
def test_after_a_clock_step_the_last_summary_is_the_whole_day(summaries, offset_s):
    step = {"at": 600, "type": "clock_step", "offset_s": offset_s, "duration_s": 600}
    run = Run(config_for(clock={"source": "system"}), START, 24.1, [step])
    assert summaries[-1]["date"] == "2024-03-20"
    assert summaries[-1]["actual_kwh_m2"] == pytest.approx(run.summary.poa_kwh_m2, rel=0.03)
