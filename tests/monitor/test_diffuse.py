from datetime import datetime
from itertools import groupby

import pytest

from tests.benchmarks.monitoring_runs import NOVEMBER, simulation
from tests.support.data import measured
from tests.support.monitor_harness import Harness, overcast, sensors
from tests.support.sim import Run, config_for
from tracker.solar import Sky
from tracker.weather import ClearWeather

START = "2024-03-20T08:00:00-07:00"


class Overcast(ClearWeather):
    """Even cloud until some minutes after the start, and then a clear sky."""

    def __init__(self, config, start, minutes, share):
        super().__init__(config.site.observer())
        self._until_s = datetime.fromisoformat(start).timestamp() + 60 * minutes
        self._share = share

    def at(self, utc_s, sun):
        conditions = super().at(utc_s, sun)
        dull_w_m2 = self._share * conditions.sky.ghi_w_m2
        dull = conditions._replace(sky=Sky(dull_w_m2, 0.0, dull_w_m2))
        return dull if utc_s < self._until_s else conditions


def run(roles, mount="two_axis", hours=2, dull_minutes=1440, incidents=(), start=START, **more):
    share = more.pop("share", 0.2)
    config = config_for(mount, sensors=sensors(*roles), **{"tracking": {"diffuse": True}, **more})
    result = Run(
        config, start, hours, incidents, weather=Overcast(config, start, dull_minutes, share)
    )
    assert result.summary.violations == []
    return result


@pytest.mark.parametrize("roles", [["poa"], ["ghi"], ["dni"], ["poa", "ghi"], ["poa", "dni"]])
def test_it_lies_flat_without_turning_and_returns_with_the_sun(roles):
    day = run(roles, dull_minutes=90)
    assert set(day.column("mode", 45, 90)) == {"diffuse"}
    assert max(day.column("true_tilt_deg", 50, 90)) < 2
    assert len(set(day.column("true_azimuth_deg", 50, 90))) == 1
    assert set(day.column("mode", 92)) == {"tracking"}
    assert max(day.column("incidence_deg", 96)) < 4


@pytest.mark.parametrize("mount", ["polar", "single_axis", "tilt_roll", "equatorial"])
def test_other_mounts_gain_too(mount):
    plain = run(["poa"], mount, tracking={})
    assert "diffuse" not in plain.column("mode")
    assert run(["poa"], mount).summary.poa_kwh_m2 > 1.04 * plain.summary.poa_kwh_m2


def test_it_stays_off_in_sunshine_without_a_sensor_and_with_a_fixed_tilt():
    for day in (run(["poa"], dull_minutes=0), run([]), run(["ghi"], "vertical_axis")):
        assert "diffuse" not in day.column("mode")


def test_stow_and_manual_moves_come_first():
    day = run(
        ["ghi", "wind"],
        axes={"tilt": {"stow_deg": 20}},
        hours=3,
        incidents=[
            {"at": 40, "type": "wind", "speed_m_s": 20, "duration_s": 600},
            {
                "at": 90,
                "type": "command",
                "command": '{"action":"move","azimuth_deg":200,"tilt_deg":50}',
            },
        ],
    )
    assert [day.rows[minute]["mode"] for minute in (39, 50, 80, 110, 150)] == [
        *("diffuse", "stow", "diffuse", "manual", "diffuse")
    ]
    assert day.rows[50]["true_tilt_deg"] == pytest.approx(20, abs=2)
    assert day.column("true_tilt_deg", 95, 119) == pytest.approx([50] * 24, abs=2)
    assert day.rows[150]["true_azimuth_deg"] == pytest.approx(200, abs=2)


def test_a_lost_sensor_means_facing_the_sun_but_not_at_the_first_missed_reading():
    lost = {"type": "sensor_dead", "sensor": "ghi"}
    day = run(["ghi"], incidents=[{**lost, "at": 40, "duration_s": 180}, {**lost, "at": 60}])
    assert set(day.column("mode", 35, 60)) == {"diffuse"}
    assert set(day.column("mode", 70)) == {"tracking"}


def test_a_panel_that_may_be_under_snow_stays_steep():
    assert "diffuse" not in run(["poa"], share=0.01).column("mode")


def test_a_lone_poa_sensor_is_not_turned_where_it_cannot_see_the_sun():
    day = run(["poa"], "polar", start="2024-06-21T03:30:00+00:00", site=(60, 0), hours=6)
    modes = day.column("mode", 30)
    assert (modes[0], modes[-1]) == ("tracking", "diffuse")
    assert set(modes[modes.index("diffuse") :]) == {"diffuse"}


def test_it_gains_in_measured_overcast():
    folder = measured(NOVEMBER.file).parent
    plain, flat = (
        simulation(folder, NOVEMBER, "two_axis", ["ghi"], days=(3, 6), diffuse=diffuse).run()
        for diffuse in (False, True)
    )
    assert flat.poa_kwh_m2 > 1.04 * plain.poa_kwh_m2
    assert sum(flat.motor_starts.values()) < sum(plain.motor_starts.values())


@pytest.mark.parametrize("roles", [["poa"], ["poa", "ghi"]])
@pytest.mark.parametrize("share", [0.5, 0.8])
def test_bright_cloud_at_a_low_sun_does_not_keep_it_moving(roles, share):
    day = run(roles, start="2024-01-05T09:00:00+00:00", site=(56, 0), hours=6, share=share)
    assert sum(mode == "diffuse" for mode, _ in groupby(day.column("mode"))) <= 8


def test_snow_seen_against_a_ghi_sensor_stands_the_panel_up_until_it_is_gone():
    snow = {"at": 40, "type": "soiling", "loss": 0.8, "duration_s": 6000}
    day = run(["poa", "ghi"], hours=3.5, incidents=[snow])
    assert set(day.column("mode", 35, 90)) == {"diffuse"}
    assert set(day.column("diagnosis", 115, 140)) == {"soiling"}
    assert min(day.column("true_tilt_deg", 120, 140)) > 40
    assert day.rows[-1]["mode"] == "diffuse"


def test_each_short_spell_makes_it_wait_longer_before_the_next():
    """The sun comes out as soon as the panel lies flat, and goes in once it is back."""
    harness = Harness(["ghi"], "two_axis", tracking={"diffuse": True})
    harness.run(9)
    dull, flat = overcast(0.25), []
    harness.weather = lambda sky, sun: sky if harness.monitor.preferred_pose else dull(sky, sun)
    for _ in range(180):
        harness.run(1 / 60)
        flat.append(harness.monitor.preferred_pose is not None)
    waits = [len(list(minutes)) for is_flat, minutes in groupby(flat) if not is_flat]
    assert waits[1] < 10
    assert waits[1] < waits[3] < waits[4]
    assert 30 < max(waits) < 40
