"""Sweeps by the real controller. A sighting is judged against the rig's true mount."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.calibration import ADELAIDE, SimulatedLink, planted, tracking_errors_deg
from tracker.calibration.auto import choose_sensor, take_sightings
from tracker.calibration.fit import fit_alignment
from tracker.calibration.remote_control import UnavailableError
from tracker.errors import InputError, TrackerError
from tracker.solar import Sky
from tracker.status import Status
from tracker.weather import ClearWeather

DAY = "2024-05-05"


def sweep(config, connection, role="poa", hours=0):
    said = []
    sightings = list(take_sightings(config, connection, role, hours * 3600, said.append))
    assert connection.status()["reason"] == "tracking"
    assert not connection.world.rig.violations
    return sightings, "\n".join(said)


def median_residual_deg(config, connection, sighting):
    mount, pose = connection.world.mount, tuple(sighting.angles_deg.values())
    best = mount.aim(config.site.observer().sun(sighting.time.timestamp()), pose).pose
    return np.hypot.reduce([(best[i] - a) * mount.leverage(pose, i) for i, a in enumerate(pose)])


def through(connection, field, change):
    """Put something between the rig's sensor and the status record."""
    status = connection.status
    connection.status = lambda: Status(record := status(), **{field: change(record[field])})


def pyrheliometer(connection):
    """All of the beam within 1°, and none beyond 4°, as with a 5° field of view."""
    through(
        connection,
        "actual_dni_w_m2",
        lambda v: v * float(np.interp(connection.off_sun_deg(), (1, 4), (1, 0))),
    )


class Passing(ClearWeather):
    """A clear sky whose beam is scaled by `share(utc_s)`."""

    def __init__(self, config, share):
        super().__init__(config.site.observer())
        self._share = share

    def at(self, utc_s, sun):
        clear = super().at(utc_s, sun)
        ghi, dni, dhi = clear.sky
        share = self._share(utc_s)
        return clear._replace(sky=Sky(dhi + (ghi - dhi) * share, dni * share, dhi))


def test_half_a_day_of_sweeps_aligns_two_axes():
    config = planted(site=ADELAIDE)
    hazy = ClearWeather(config.site.observer(), 4.0)
    sightings, _ = sweep(config, SimulatedLink(config, DAY, 10, weather=hazy), hours=4)
    alignment = fit_alignment(config, sightings).alignment
    assert tracking_errors_deg(config, alignment, ["2024-12-21"], hours=(8, 12, 16)).max() < 1


def test_allows_for_light_from_the_ground():
    config = planted()
    snowy = replace(config, site=replace(config.site, albedo=0.6))
    residuals_deg = []
    for believed in snowy, config:
        connection = SimulatedLink(snowy, DAY, 9)
        (sighting,), _ = sweep(believed, connection)
        residuals_deg.append(median_residual_deg(config, connection, sighting))
    assert residuals_deg[0] < 0.5 < 3.2 < residuals_deg[1]


@pytest.mark.parametrize(
    ("mount", "tables"),
    [
        ("polar", {"axes": {"rotation": {"backlash_deg": 2.0}}}),
        ("polar", {"axes": {"rotation": {"drive": {"speed_deg_s": 0.1}}}}),
        ("polar", {"alignment": {"rotation_offset_deg": 14.0}}),
        ("polar", {"axes": {"rotation": {"min_deg": -32}}}),
        ({"type": "single_axis", "gcr": 0.4}, {}),
        ("vertical_axis", {}),
        ("tilt_roll", {}),
    ],
    ids=["backlash", "slow", "far off", "near a limit", "rows", "vertical_axis", "tilt_roll"],
)
def test_a_sweep_finds_the_sun(mount, tables):
    config = planted(mount, **tables)
    connection = SimulatedLink(config, DAY, 11 if mount == "polar" else 10)
    (sighting,), _ = sweep(config, connection)
    assert median_residual_deg(config, connection, sighting) < 0.5


def test_a_soiled_sensor_that_reports_twice_a_minute():
    config, held = planted("polar"), {}
    connection = SimulatedLink(config, DAY, 11)
    through(
        connection,
        "actual_poa_w_m2",
        lambda v: held.setdefault(connection.monotonic_s() // 30, v * 0.85),
    )
    sightings, _ = sweep(config, connection, hours=1.6)
    assert sightings
    assert all(median_residual_deg(config, connection, sighting) < 1 for sighting in sightings)


@pytest.mark.parametrize(
    ("share", "why"),
    [(lambda _: 0.2, "not clear"), (lambda s: 1 - 0.03 * (s % 200 < 60), "strayed")],
    ids=["overcast", "thin cloud"],
)
def test_cloud_gives_no_sighting(share, why):
    config = planted("polar")
    connection = SimulatedLink(config, DAY, 11, weather=Passing(config, share))
    sightings, said = sweep(config, connection)
    assert not sightings
    assert why in said
    assert bool(connection.sent) == (why == "strayed")


@pytest.mark.parametrize(
    ("fault", "why"), [("sensor_frozen", "strayed"), ("sensor_dead", "no reading")]
)
def test_a_faulty_sensor_gives_no_sighting(fault, why):
    config = planted("polar")
    connection = SimulatedLink(config, DAY, 11, [{"at": -2, "type": fault, "sensor": "poa"}])
    sightings, said = sweep(config, connection)
    assert not sightings
    assert why in said


def test_nothing_moves_with_the_sun_at_a_limit():
    config = planted("polar")
    connection = SimulatedLink(config, DAY, 8)
    assert "end of the rotation axis" in sweep(config, connection)[1]
    assert not connection.sent


def test_waits_out_wind_but_not_a_person():
    config = planted("polar")
    gust = {"at": 1, "type": "wind", "speed_m_s": 20, "duration_s": 60}
    connection = SimulatedLink(
        config, DAY, 11, [gust, {"at": 60, "type": "command", "command": "stop"}]
    )
    said = []
    sweeps = take_sightings(config, connection, "poa", 86_400, said.append)
    assert median_residual_deg(config, connection, next(sweeps)) < 0.5
    assert "Stowed for wind" in said[0]
    with pytest.raises(UnavailableError, match="manual_stop"):
        next(sweeps)
    assert connection.status()["reason"] == "manual_stop"


def test_ends_when_the_sun_gets_low():
    config = planted("polar")
    connection = SimulatedLink(config, DAY, 16.5)
    sweep(config, connection, hours=24)
    assert 10 < connection.status()["sun_altitude_deg"] < 15


def test_a_pyrheliometer_on_the_panel():
    config = planted(sensors={"dni": {}}, axes={"tilt": {"backlash_deg": 0.5}})
    connection = SimulatedLink(config, DAY, 9)
    pyrheliometer(connection)
    (sighting,), _ = sweep(config, connection, choose_sensor(config, None))
    assert median_residual_deg(config, connection, sighting) < 0.2


def test_cloud_spoils_a_pyrheliometers_sweep():
    config = planted(sensors={"dni": {}})
    connection = SimulatedLink(
        config, DAY, 9, weather=Passing(config, lambda s: 0.8 + 0.2 * math.sin(s / 50))
    )
    pyrheliometer(connection)
    sightings, said = sweep(config, connection, "dni")
    assert not sightings
    assert "cloud" in said


def test_a_pyrheliometer_that_stands_elsewhere():
    config = planted(sensors={"dni": {}})
    connection = SimulatedLink(config, DAY, 9)
    with pytest.raises(TrackerError, match="must ride on the panel"):
        sweep(config, connection, "dni")
    assert connection.status()["reason"] == "tracking"


@pytest.mark.parametrize(("role", "why"), [("ghi", "needs a sensor"), ("dni", "one axis")])
def test_sensors_that_cannot_serve(role, why):
    with pytest.raises(InputError, match=why):
        choose_sensor(planted("polar", sensors={role: {}}), None)
