import math
from itertools import cycle
from random import Random

import pytest

from tests.benchmarks.monitoring_runs import ALARMS, JULY, alarms, simulation
from tests.support.data import measured
from tests.support.monitor_harness import Harness, dimmed, overcast
from tests.support.sim import Run, config_for
from tracker.solar import Sky
from tracker.weather import CloudyWeather

ALL = ["poa", "ghi", "dni"]
SANTIAGO = (-33.4, -70.6)


def words(comparisons):
    return {each.diagnosis for each in comparisons}


@pytest.mark.parametrize("roles", [["poa"], ["ghi"], ["dni"], ALL])
def test_clear_cloudy_and_night_are_told_apart_without_events(roles):
    harness = Harness(roles)
    assert words(harness.run(5)) == {"unknown"}
    assert words(harness.run(5)[-120:]) == {"clear"}
    harness.weather = overcast(0.3)
    assert words(harness.run(2)) == {"cloudy"}
    assert harness.events == []


def test_with_no_sensor_it_is_unknown():
    assert words(Harness([]).run(14)) == {"unknown"}


@pytest.mark.parametrize(
    ("mount", "axis", "slip_deg", "options"),
    [
        ("polar", "rotation", 15, {}),
        ("polar", "rotation", -15, {"site": SANTIAGO, "step_s": 20}),
        ("polar", "rotation", 15, {"tracking": {"step_deg": 1.5}}),
        ("polar", "rotation", 35, {"roles": ALL}),
        ("two_axis", "azimuth", 15, {}),
        ("two_axis", "tilt", -15, {"date": "2024-06-01"}),
        ("single_axis", "rotation", -15, {}),
    ],
)
def test_a_slip_is_named_with_its_axis_and_size(mount, axis, slip_deg, options):
    harness = Harness(mount=mount, **options)
    harness.slips_deg = {axis: slip_deg}
    assert harness.run(40)[-1].diagnosis == "misaligned"
    assert harness.codes == ["misaligned"]
    message = harness.events[0].message
    assert axis in message
    assert float(message.split("about ")[1].split("°")[0]) == pytest.approx(slip_deg, rel=0.25)


def test_a_slip_alarm_outlasts_a_restart_and_clears_after_the_repair():
    harness = Harness()
    harness.slips_deg = {"rotation": 15}
    harness.run(24)
    harness.restart()
    assert words(harness.run(1)) == {"misaligned"}
    harness.slips_deg = {}
    assert harness.run(35)[-1].diagnosis == "clear"
    assert harness.codes == ["misaligned", "misaligned_cleared"]


@pytest.mark.parametrize("mount", ["polar", "two_axis"])
def test_snow_on_the_ground_is_no_slip(mount):
    harness = Harness(mount=mount, date="2024-02-15")
    harness.albedo = 0.8
    harness.run(72)
    assert harness.events == []


@pytest.mark.parametrize("roles", [["poa"], ["poa", "ghi"], ALL])
def test_soiling_is_named_and_not_learned_and_cleaning_clears_it(roles):
    harness = Harness(roles, site=SANTIAGO)
    harness.run(24)
    harness.sensor = dimmed("poa", 0.85)
    noon = harness.run(60)[-1]
    assert (noon.diagnosis, harness.codes) == ("soiling", ["soiling"])
    assert noon.irradiance_ratio == pytest.approx(0.85, abs=0.02)
    harness.sensor = dimmed("poa", 1)
    assert harness.run(24)[-1].diagnosis == "clear"
    assert harness.codes == ["soiling", "soiling_cleared"]


def test_creeping_dirt_is_not_absorbed():
    harness = Harness()
    for day in range(17):
        harness.sensor = dimmed("poa", 1 - 0.01 * day)
        harness.run(24)
    assert harness.codes == ["soiling"]


def test_haze_that_takes_as_much_as_dirt_is_not_soiling():
    harness = Harness()
    clean_w_m2 = harness.run(24)[720].actual_poa_w_m2
    harness.turbidity = 6.5
    noon = harness.run(60)[-1]
    assert noon.actual_poa_w_m2 < 0.85 * clean_w_m2
    assert (noon.diagnosis, harness.events) == ("clear", [])


def test_snow_on_the_panel_shows_under_overcast_beside_a_ghi_sensor():
    harness = Harness(["poa", "ghi"])
    harness.weather, harness.sensor = overcast(0.3), dimmed("poa", 0.2)
    assert harness.run(11)[-1].diagnosis == "soiling"
    harness.sensor = dimmed("poa", 1)
    assert harness.run(1)[-1].diagnosis == "cloudy"


@pytest.mark.parametrize("role", ALL)
@pytest.mark.parametrize(
    ("reading_w_m2", "hint"),
    [(None, "no readings"), (412.5, "the same"), (0.0, "nothing"), (9999.0, "any sky"),
     (-300.0, "any sky"), (math.nan, "any sky")],
)  # fmt: skip
def test_a_bad_sensor_is_named_and_teaches_nothing(role, reading_w_m2, hint):
    harness = Harness(ALL)
    harness.run(9)
    harness.sensor = lambda name, true_w_m2: reading_w_m2 if name == role else true_w_m2
    assert harness.run(4)[-1].diagnosis == "sensor_fault"
    assert f"The {role} sensor" in harness.events[0].message
    assert hint in harness.events[0].message
    harness.sensor = dimmed(role, 1)
    assert harness.run(0.5)[-1].irradiance_ratio == pytest.approx(1, abs=0.02)
    assert harness.codes == ["sensor_fault", "sensor_fault_cleared"]


def test_a_lone_sensor_that_froze_at_night_is_named_the_next_day():
    harness = Harness()
    harness.sensor = lambda *_: 0.0
    assert harness.run(14)[-1].diagnosis == "sensor_fault"


def test_light_at_night_is_a_fault_but_silence_is_not():
    asleep, glowing, noise = Harness(), Harness(), Random(0)
    asleep.sensor = lambda _, true_w_m2: true_w_m2 or None
    glowing.sensor = lambda _, true_w_m2: true_w_m2 + 80 + noise.random()
    asleep.run(30)
    glowing.run(30)
    assert (asleep.codes, glowing.codes) == ([], ["sensor_fault"])


def test_whole_watts_and_a_beamless_day_are_no_fault():
    harness = Harness(ALL)
    harness.weather, harness.sensor = overcast(0.1), lambda _, true_w_m2: float(round(true_w_m2))
    harness.run(24)
    assert harness.events == []


def obstacle(azimuth_deg):
    def weather(sky, sun):
        hidden = azimuth_deg < sun.azimuth_deg < azimuth_deg + 15
        return Sky(sky.dhi_w_m2, 0.0, sky.dhi_w_m2) if hidden else sky

    return weather


def test_shade_is_named_on_its_third_day_and_only_while_it_falls():
    harness = Harness()
    harness.weather = obstacle(220)
    assert "shade" not in words(harness.run(48))
    harness.run(24)
    day = harness.run(24)
    shaded = [each for each in day if each.diagnosis == "shade"]
    assert 40 < len(shaded) < 70
    assert max(each.irradiance_ratio for each in shaded) < 0.3
    assert "about 14:" in harness.events[0].message
    harness.weather = obstacle(400)
    harness.run(24)
    assert harness.codes == ["shade", "shade_cleared"]


def test_a_cloud_at_another_time_each_day_is_not_shade():
    harness = Harness()
    for azimuth_deg in (220, 150, 200, 220, 150):
        harness.weather = obstacle(azimuth_deg)
        harness.run(24)
    assert harness.events == []


def test_stow_broken_cloud_and_the_midnight_sun_raise_nothing_on_the_rig():
    config = config_for("two_axis", (78.2, 15.6), tracking={"diffuse": True})
    gale = {"at": 600, "type": "wind", "speed_m_s": 20, "duration_s": 30_000}
    weather = CloudyWeather(config.site.observer(), seed=3)
    run = Run(config, "2024-06-10T00:00:00+01:00", 27, [gale], weather=weather)
    assert not set(run.codes) & set(ALARMS)
    assert {"clear", "cloudy"} <= set(run.column("diagnosis"))


@pytest.mark.parametrize(
    ("fault", "word"),
    [
        ({"type": "slip", "angle_deg": 15}, "misaligned"),
        ({"type": "soiling", "loss": 0.15}, "soiling"),
    ],
)
def test_a_fault_in_measured_weather_is_named_by_poa_alone(fault, word):
    folder = measured(JULY.file).parent
    run = simulation(folder, JULY, "polar", ["poa"], days=(0, 4), faults=[{**fault, "at": 1}])
    assert list(run.rows())[-1]["diagnosis"] == word
    assert [event["code"] for event in alarms(run)] == [word]


def test_bright_light_that_flickers_is_cloudy():
    harness, shares = Harness(), cycle([1.0, 0.9])
    assert harness.run(10)[-1].diagnosis == "clear"
    harness.sensor = lambda _, true_w_m2: true_w_m2 * next(shares)
    assert words(harness.run(0.5)[5:]) == {"cloudy"}


def test_a_sensor_that_freezes_is_not_believed_while_its_alarm_is_pending():
    harness = Harness()
    last_w_m2 = harness.run(11.5)[-1].actual_poa_w_m2
    harness.sensor, harness.weather = lambda *_: last_w_m2, overcast(0.3)
    assert words(harness.run(1)[20:]) == {"unknown"}
    assert harness.events == []


@pytest.mark.parametrize(("days", "codes"), [(10, ["shade"]), (30, ["shade", "shade_cleared"])])
def test_shade_that_is_not_seen_for_weeks_is_forgotten(days, codes):
    harness = Harness()
    harness.weather = obstacle(220)
    harness.run(72)
    harness.utc_s += days * 86_400
    harness.weather = overcast(0.5)
    harness.run(20)
    assert harness.codes == codes
