"""Sensors that disagree, send slowly, or ride on a panel that stands still."""

from math import sin, tau

import pytest
from msgspec.structs import replace

from tests.support.monitor_harness import Harness, dimmed, overcast
from tests.support.sim import Run, config_for
from tracker.solar import Sky


@pytest.mark.parametrize(("role", "share"), [("ghi", 1.19), ("ghi", 0.8), ("dni", 1.15)])
def test_a_second_sensor_that_disagrees_is_learned_and_does_no_harm(role, share):
    alone, both = Harness(), Harness(["poa", role])
    both.sensor = dimmed(role, share)
    one, two = (harness.run(24 * 3.5)[-1] for harness in (alone, both))
    assert two.expected_poa_w_m2 == pytest.approx(one.expected_poa_w_m2, rel=0.005)
    assert getattr(two, f"expected_{role}_w_m2") == pytest.approx(
        getattr(two, f"actual_{role}_w_m2"), rel=0.02
    )
    assert both.events == []


def test_a_wall_that_brightens_the_afternoon_is_learned():
    harness = Harness(site=(40, 0))
    harness.sensor = lambda _, true_w_m2: true_w_m2 * (1 - 0.1 * sin(tau * harness.utc_s / 86_400))

    sunny = harness.run(24 * 5)[-1440:]
    harness.weather = overcast(0.2)  # So that the day's own light corrects nothing.
    day = harness.run(24 * 3)[-1440:]
    true_ratio = sunny[900].actual_poa_w_m2 / sunny[540].actual_poa_w_m2
    assert true_ratio > 1.1
    assert day[900].expected_poa_w_m2 / day[540].expected_poa_w_m2 == pytest.approx(
        true_ratio, rel=0.02
    )


@pytest.mark.parametrize("interval_s", [120, 300, 900])
def test_a_slow_sender_is_not_frozen_and_recovers_within_an_hour(interval_s):
    harness = Harness()
    harness.interval_s = interval_s
    assert harness.run(33)[-1].diagnosis == "clear"
    harness.sensor = lambda *_: 412.5
    assert harness.run(3)[-1].diagnosis == "sensor_fault"
    harness.sensor = dimmed("poa", 1)
    harness.run(1)
    assert harness.codes == ["sensor_fault", "sensor_fault_cleared"]


@pytest.mark.parametrize("roles", [["poa"], ["power"], ["poa", "ghi"]])
@pytest.mark.parametrize(
    ("mount", "stuck_deg"),
    [
        ("polar", {"rotation": 0}),
        ("single_axis", {"rotation": -40}),
        ("two_axis", {"azimuth": 130}),
        ("two_axis", {"azimuth": 200, "tilt": 30}),
    ],
)
def test_a_stuck_panel_is_named_within_two_days_and_cleared_once_it_moves(mount, stuck_deg, roles):
    harness = Harness(roles, mount)
    harness.run(24)
    harness.stuck_deg = stuck_deg
    assert harness.run(48)[-1].diagnosis == "misaligned"
    assert "stands still" in harness.events[0].message
    harness.stuck_deg = {}
    harness.run(24)
    assert harness.codes == ["misaligned", "misaligned_cleared"]


def test_fog_that_lifts_is_no_stuck_panel():
    harness, fog = Harness(mount="single_axis", site=(45, 1), date="2024-02-03"), overcast(0.35)
    harness.weather = lambda sky, sun: fog(sky, sun) if sun.azimuth_deg < 150 else sky
    harness.run(48)
    assert harness.events == []


def trees(sky, sun):
    hidden = sun.azimuth_deg < 180 and sun.altitude_deg < 30
    return Sky(0.7 * sky.dhi_w_m2, 0.0, 0.7 * sky.dhi_w_m2) if hidden else sky


def test_the_horizon_that_the_shade_event_gives_explains_the_shade():
    harness = Harness()
    harness.weather = trees
    before = harness.run(24 * 4)[-1440:]
    assert harness.codes == ["shade"]
    heights = harness.events[0].message.partition("horizon_deg = ")[2].strip("[]").split(",")
    told = Harness()
    site = replace(told.config.site, horizon_deg=tuple(map(float, heights)))
    told.config, told.weather = replace(told.config, site=site), trees
    told.restart()
    after = told.run(24 * 4)[-1440:]
    assert before[480].expected_direct_w_m2 > 500
    assert (after[480].expected_direct_w_m2, told.events) == (0, [])
    assert after[480].diagnosis != "cloudy"
    assert after[600].irradiance_ratio == pytest.approx(1, abs=0.02)


def test_after_a_jam_expected_and_actual_count_the_same_minutes():
    run = Run(config_for(), "2024-03-20T00:00:00-07:00", 20, [{"at": 660, "type": "jam"}])
    last = run.rows[-1]
    assert last["actual_today_kwh_m2"] == pytest.approx(last["expected_today_kwh_m2"], rel=0.03)
