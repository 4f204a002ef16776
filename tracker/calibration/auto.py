"""A day of sweeps. Between them the tracker tracks."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from tracker.calibration.dni_sweep import sweep_dni
from tracker.calibration.fit import fit_alignment
from tracker.calibration.poa_sweep import sweep_poa
from tracker.calibration.remote_control import (
    RemoteControl,
    TrackerConnection,
    UnavailableError,
    time_of,
)
from tracker.calibration.sampler import Role, SensorSampler, SpoiltError
from tracker.calibration.sightings import Sighting
from tracker.config import Config
from tracker.errors import InputError, TrackerError
from tracker.mounts import Mount
from tracker.status import Status

_LOWEST_SUN_DEG = 15.0
_EVERY_S = 2700.0
_RETRY_S = 600.0
# Somebody has taken over, or has to.
_FOR_GOOD = (
    *("emergency_stop", "maintenance_lock", "axis_fault"),
    *("manual_stop", "manual_stow", "cleaning", "manual_move"),
)


def choose_sensor(config: Config, wanted: Role | None) -> Role:
    """The sensor to sweep with, or `InputError` if there is none."""
    role: Role = wanted or ("poa" if "poa" in config.sensors else "dni")
    if role not in config.sensors:
        tables = f"[sensors.{wanted}]" if wanted else "[sensors.poa] or [sensors.dni]"
        raise InputError(f"--auto needs a sensor on the panel, and the config has no {tables}")
    if role == "dni" and len(config.axes) == 1:
        raise InputError("one axis cannot keep a dni sensor on the sun; --auto needs [sensors.poa]")
    return role


def take_sightings(
    config: Config,
    connection: TrackerConnection,
    role: Role,
    span_s: float,
    say: Callable[[str], None],
) -> Iterator[Sighting]:
    """Sweep until the sun gets low or `span_s` is over, and try at least once."""
    until_s = connection.monotonic_s() + span_s
    taken: list[Sighting] = []
    risen, said = False, ""
    while True:
        began_s, status = connection.monotonic_s(), connection.status()
        altitude_deg = status.sun_altitude_deg
        low = altitude_deg is not None and altitude_deg < _LOWEST_SUN_DEG
        if risen and low:
            return
        risen, pause_s = risen or not (low or altitude_deg is None), _EVERY_S
        try:
            taken.append(_sweep(config, connection, role, _best_mount(config, taken), low))
        except (SpoiltError, UnavailableError) as error:
            if isinstance(error, UnavailableError) and connection.status().reason in _FOR_GOOD:
                raise
            if str(error) != said:
                say(f"{_clock(config, status)} No sighting: {str(error).rstrip('.')}.")
            said = str(error)
            # Only a try that ran no motor is worth repeating soon.
            pause_s = _RETRY_S if connection.monotonic_s() - began_s < 30 else _EVERY_S
        else:
            said = ""
            yield taken[-1]
        next_s = max(began_s + pause_s, connection.monotonic_s() + _RETRY_S)
        if next_s > until_s:
            return
        connection.wait(next_s - connection.monotonic_s())


def _sweep(
    config: Config, connection: TrackerConnection, role: Role, mount: Mount, low: bool
) -> Sighting:
    if low:
        raise SpoiltError(f"the sun is not {_LOWEST_SUN_DEG:g}° up")
    with RemoteControl(config, connection) as remote:
        return (sweep_poa if role == "poa" else sweep_dni)(SensorSampler(remote, mount, role))


def _best_mount(config: Config, taken: list[Sighting]) -> Mount:
    """Centre each sweep by what the earlier ones found."""
    if taken:
        with suppress(TrackerError):
            return config.build_mount(fit_alignment(config, taken).alignment)
    return config.build_mount()


def _clock(config: Config, status: Status) -> str:
    return f"{time_of(status).astimezone(config.site.zone()):%H:%M}"
