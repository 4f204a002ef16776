from itertools import pairwise

import msgspec
import pytest

from tests.benchmarks.monitoring_runs import (
    JULY,
    alarms,
    clear_sky_errors,
    reference,
    simulation,
)
from tests.support.data import measured
from tests.support.monitor_harness import Harness, overcast
from tests.support.sim import config_for
from tracker.errors import InputError
from tracker.monitor.periods import Haze
from tracker.monitor.turbidity import DELAY_S, TurbidityFilter, TurbidityMemory

SYDNEY = (-33.9, 151.2)


def expected(comparisons):
    return [each.expected_poa_w_m2 for each in comparisons]


@pytest.mark.parametrize("roles", [["poa"], ["ghi"], ["dni"], ["poa", "ghi", "dni"]])
@pytest.mark.parametrize("turbidity", [2.0, 5.5])
def test_any_sensor_teaches_the_haze_by_noon(roles, turbidity):
    harness = Harness(roles, site=SYDNEY)
    truth = Harness(
        [], site=SYDNEY, irradiance={"model": "ineichen", "linke_turbidity": turbidity}
    ).run(12)[-1]
    harness.turbidity = turbidity
    noon = harness.run(12)[-1]
    assert noon.expected_poa_w_m2 == pytest.approx(truth.expected_poa_w_m2, rel=0.015)
    assert noon.expected_dni_w_m2 == pytest.approx(truth.expected_dni_w_m2, rel=0.02)


def test_no_reading_counts_until_it_is_half_an_hour_old():
    steady, changed = Harness(), Harness()
    assert steady.run(10) == changed.run(10)
    changed.turbidity = 2.0
    assert expected(steady.run(0.5)) == expected(changed.run(0.5))
    assert changed.run(1)[-1].expected_poa_w_m2 > 1.03 * steady.run(1)[-1].expected_poa_w_m2


@pytest.mark.parametrize(("role", "share"), [("poa", 0.6), ("ghi", 0.3), ("ghi", 0.6)])
def test_smooth_overcast_teaches_nothing(role, share):
    harness = Harness([role])
    harness.weather = overcast(share)
    day = harness.run(15)
    assert expected(day)[540:] == pytest.approx(expected(Harness([]).run(15))[540:], rel=0.01)
    assert day[720].diagnosis == "cloudy"


def test_the_sampling_rate_does_not_matter():
    benches = [Harness(step_s=step_s) for step_s in (10, 45, 60)]
    for harness in benches:
        harness.turbidity = 4.2
    fast, odd, slow = (harness.run(9)[-1] for harness in benches)
    for other in (fast, odd):
        assert other.expected_dni_w_m2 == pytest.approx(slow.expected_dni_w_m2, rel=0.005)
        assert other.diagnosis == slow.diagnosis == "clear"


def test_the_fit_survives_a_power_cut_but_not_a_move_to_another_site():
    harness = Harness()
    harness.turbidity = 4.5
    before = harness.run(12)[-1]
    harness.restart()
    assert harness.run(1 / 60)[0].expected_dni_w_m2 == pytest.approx(
        before.expected_dni_w_m2, abs=3
    )
    moved = Harness(site=SYDNEY)
    moved.store = harness.store
    moved.restart()
    assert expected(moved.run(8)) == expected(Harness(site=SYDNEY).run(8))


def test_it_saves_little_and_seldom_and_not_at_night():
    harness, saves = Harness(mount="two_axis", site=(60, 0), date="2024-06-01"), []
    harness.store.save = lambda name, record: saves.append(
        (name, harness.utc_s % 86_400, len(msgspec.json.encode(record)))
    )
    harness.run(23.9)
    times_s = [at_s for name, at_s, _ in saves if name == "monitor"]
    assert 3600 < times_s[0] < times_s[-1] < 23 * 3600
    assert min(b - a for a, b in pairwise(times_s)) >= 600
    assert max(size for *_, size in saves) < 5000


def test_a_fixed_model_learns_nothing_and_takes_monthly_factors():
    plain = Harness(irradiance={"model": "ashrae"})
    scaled = Harness(irradiance={"model": "ashrae", "monthly_factors": [1, 1, 0.8, *[1] * 9]})
    scaled.turbidity = 5.0
    ratio = scaled.run(12)[-1].expected_poa_w_m2 / plain.run(12)[-1].expected_poa_w_m2
    assert ratio == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    "table",
    [
        {"monthly_factors": [1] * 12},
        {"model": "ashrae", "monthly_factors": [1] * 11},
        {"model": "ashrae", "monthly_factors": [90] * 12},
        {"model": "ashrae", "monthly_factors": [float("nan")] * 12},
    ],
)
def test_bad_monthly_factors_are_refused(table):
    with pytest.raises(InputError, match="monthly_factors"):
        config_for(irradiance=table)


@pytest.mark.filterwarnings("ignore:::pvlib", "ignore:::pandas")
def test_on_measured_weather_it_beats_the_turbidity_map():
    folder = measured(JULY.file).parent
    run = simulation(folder, JULY, "polar", ["poa"], days=(0, 7))
    ours, pvlibs = clear_sky_errors(run, reference(folder, JULY))
    assert ours < 0.75 * pvlibs
    assert alarms(run) == []


def test_one_period_of_thin_cloud_moves_the_fit_less_than_one_of_cleaner_air():
    def shift(jump):
        fit = TurbidityFilter(TurbidityMemory(baseline=3.0), elevation_m=0.0)
        for number, turbidity in enumerate([3.0] * 6 + [3.0 + jump]):
            now_s = 600.0 * number
            fit.offer(now_s, now_s, "poa", Haze(turbidity, 0.06), altitude_deg=40.0)
            fit.at(now_s, now_s)
        return fit.at(now_s + DELAY_S, now_s + DELAY_S) - 3.0

    assert 0 < shift(1.2) < -0.5 * shift(-1.2)
