"""The rig's array, as `[sensors.power]` reads it."""

import numpy as np
import pvlib
import pytest

from hal.mock import VirtualClock
from hal.mock.array import Exposure, RigArray
from tests.support.sim import NOON, Run, begin, config_for
from tracker.errors import InputError
from tracker.simulation.scenario import parse_incidents

SUNNY = Exposure(900.0, 90.0, 10.0, 10.0, 30.0, 20.0, 1.0)


def test_steady_watts_are_those_of_pvlibs_chain():
    random, iam = np.random.default_rng(1), pvlib.iam
    clipped = 0
    for _ in range(300):
        light = random.uniform(0, (1000, 200, 30)) * random.choice((1, 0.1))
        seen = Exposure(*light, *random.uniform((0, 0.1, -20, 0), (100, 90, 40, 12)))
        diffuse = iam.martin_ruiz_diffuse(seen.tilt_deg)
        sky, ground = diffuse.values() if isinstance(diffuse, dict) else diffuse
        passed = light @ (iam.martin_ruiz(seen.incidence_deg), sky, ground)
        cell_c = pvlib.temperature.faiman(light.sum(), seen.air_c, seen.wind_m_s)
        dc_w = 0.95 * pvlib.pvarray.huld(passed, cell_c, 3000, cell_type="csi", k_version="pvgis6")
        expected_w = pvlib.inverter.pvwatts(dc_w, 2000 / 0.96)
        array = RigArray(lambda seen=seen: seen, VirtualClock(0), size_w=3000, limit_w=2000)
        array.read()
        assert array.true_w == pytest.approx(expected_w, rel=1e-3, abs=0.01)
        clipped += array.true_w == 2000
    assert clipped > 5


def test_panels_warm_for_minutes_after_a_cloud_however_often_they_are_read():
    def after_cloud(step_s):
        clock, seen = VirtualClock(0), [SUNNY._replace(direct_w_m2=0.0)]
        array, watts = RigArray(lambda: seen[-1], clock, size_w=1000), []
        array.read()
        seen.append(SUNNY)
        for _ in range(3600 // step_s):
            clock.wait(step_s)
            array.read()
            watts.append(array.true_w)
        return watts

    watts = after_cloud(60)
    assert watts[0] > 1.06 * watts[-1]
    assert (watts[6] - watts[-1]) / (watts[0] - watts[-1]) == pytest.approx(0.42, abs=0.03)
    assert after_cloud(5)[11::12] == pytest.approx(watts)


def readings(hours, incidents=(), start=NOON, role="power", **rig):
    """What the sensor says at each minute, as (value, age, curtailed)."""
    config = config_for("two_axis", sensors={"power": {}, "poa": {}}, rig=rig)
    simulation, seen = begin(config, start, hours, incidents), []
    for _ in simulation.rows():
        reading, now_s = simulation.world.rig.sensors[role].read(), simulation.clock.now_s
        seen.append(reading and (reading.value, round(now_s - reading.at_s), reading.curtailed))
    return seen


def watts(*args, **keys):
    return np.array([reading[0] for reading in readings(*args, **keys)])


def test_the_inverter_fades_to_nothing_at_dusk_and_then_falls_silent():
    seen = readings(3, start="2024-06-21T18:00:00-07:00")
    assert seen[20][0] > 500
    assert seen[-1][0] < 10
    assert seen[-1][1] > 3600
    assert readings(0.1, start="2024-06-21T01:00:00-07:00")[-1] is None


def test_the_rigs_keys_set_the_size_the_limit_and_the_interval():
    assert 4000 < watts(0.5, array_w=5000)[-1] < 5000
    assert watts(0.5, array_w=5000, inverter_limit_w=3000)[15:] == pytest.approx(3000, rel=0.01)
    slow = readings(0.5, power_interval_s=300)[15:21]
    assert [age_s for _, age_s, _ in slow] == [0, 60, 120, 180, 240, 0]
    assert len({value for value, _, _ in slow}) == 2


def test_the_controllers_own_figures_do_not_reach_the_rig():
    told = {"nameplate_w": 50, "inverter_limit_w": 10}
    run = Run(config_for(sensors={"power": {}}, array=told), NOON, 0.2)
    assert run.simulation.world.rig.sensors["power"].read().value > 1000


def test_wind_and_cold_air_raise_the_watts():
    calm_w = watts(1)[-1]
    assert watts(1, [{"at": 0, "type": "wind", "speed_m_s": 9}])[-1] > 1.025 * calm_w
    assert watts(1, [{"at": 0, "type": "temperature", "temperature_c": -5}])[-1] > 1.04 * calm_w


@pytest.mark.parametrize("tells", [False, True])
def test_the_lowest_export_limit_holds_while_it_lasts(tells):
    limits = [
        {"at": 15, "type": "export_limit", "limit_w": 600, "duration_s": 600},
        {"at": 20, "type": "export_limit", "limit_w": 900, "duration_s": 600},
    ]
    seen = readings(0.6, limits, reports_curtailment=tells)
    assert [seen[n][0] for n in (16, 22, 27)] == pytest.approx([600, 600, 900], rel=0.01)
    assert seen[32][0] > 1500
    assert [seen[n][2] for n in (14, 16, 32)] == [False, tells, False]


def test_a_full_battery_tapers_down_to_the_house():
    seen = watts(3.2, [{"at": 15, "type": "battery_full", "load_w": 300, "duration_s": 10_000}])
    assert seen[16] > 0.9 * seen[14]
    assert 0.3 < (seen[35] - 300) / (seen[14] - 300) < 0.45
    assert seen[140:180] == pytest.approx(300, rel=0.2)
    assert np.ptp(seen[140:180]) > 15
    assert seen[-1] > 1500


def test_soiling_takes_light_so_clipping_can_hide_it():
    dirt = [{"at": 0, "type": "soiling", "loss": 0.2}]
    assert watts(0.5, dirt)[-1] / watts(0.5)[-1] == pytest.approx(0.8, abs=0.015)
    assert watts(0.5, dirt, inverter_limit_w=1000)[-1] == pytest.approx(1000, rel=0.01)


def test_soiling_covers_both_sensors_unless_one_is_named():
    dirt = [
        {"at": 0, "type": "soiling", "loss": 0.5, "sensor": "power"},
        {"at": 15, "type": "soiling", "loss": 0.2, "duration_s": 300},
    ]
    for role, shares in ("poa", [1, 0.8, 1]), ("power", [0.5, 0.8, 0.5]):
        kept = watts(0.4, dirt, role=role)[[14, 17, 22]] / watts(0.4, role=role)[[14, 17, 22]]
        assert kept == pytest.approx(shares, abs=0.02)


def test_the_faults_of_a_sensor_apply():
    def during(kind, **keys):
        return readings(0.4, [{"at": 15, "type": kind, "sensor": "power", **keys}])[16:]

    assert during("sensor_dead")[-1][1] == 480
    assert len(set(during("sensor_frozen"))) == 1
    assert during("sensor_value", value=7)[-1] == (7, 0, False)


@pytest.mark.parametrize(
    ("incident", "words"),
    [
        ({"type": "export_limit", "limit_w": 1}, r"\[sensors.power\]"),
        ({"type": "battery_full", "load_w": 1}, r"\[sensors.power\]"),
        ({"type": "soiling", "loss": 0.1, "sensor": "wind"}, "one of poa"),
    ],
)
def test_an_incident_needs_what_it_acts_on(incident, words):
    with pytest.raises(InputError, match=words):
        parse_incidents([{"at": NOON, **incident}], config_for())
