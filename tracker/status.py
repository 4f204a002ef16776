"""The status record: one flat object for MQTT, CSV and the command line."""

from collections.abc import Collection, Mapping
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Any

from hal.interfaces import Sensor
from tracker.config import Config
from tracker.control.controller import Controller
from tracker.monitor import Comparison, Sample
from tracker.solar import incidence_deg

Record = dict[str, Any]

_IRRADIANCE_ROLES = ("poa", "ghi", "dni")
_SCALES = {"w_m2": 10.0, "kwh_m2": 1e4, "ratio": 1e3}


def field_names(axes: Collection[str]) -> list[str]:
    """The record's fields, in order, for a mount with these axes."""
    return [
        *("time", "seq", "mode", "reason", "faults", "sun_altitude_deg", "sun_azimuth_deg"),
        *(f"{axis}{suffix}" for axis in axes for suffix in ("_setpoint_deg", "_deg")),
        *("panel_tilt_deg", "panel_azimuth_deg", "incidence_deg"),
        *Comparison._fields,
        "wind_m_s",
        *(f"{axis}_uncertainty_deg" for axis in axes),
        "stowed",
    ]


@lru_cache(1)  # A record, its events and a simulation's row share one instant.
def iso_time(utc_s: float, zone: tzinfo) -> str:
    """ISO 8601 with an offset, with milliseconds unless the second is whole."""
    time = datetime.fromtimestamp(round(utc_s, 3), zone)
    return time.isoformat(timespec="milliseconds" if time.microsecond else "seconds")


class Reporter:
    """Looks at the controller and the sensors, and changes neither."""

    def __init__(
        self, config: Config, controller: Controller, sensors: Mapping[str, Sensor]
    ) -> None:
        self._controller = controller
        self._observer = config.site.observer(config.tracking.sun_model)
        self._zone = config.site.zone()
        self._sensors = [
            (role, sensors[role], config.sensors[role].max_age_s)
            for role in _IRRADIANCE_ROLES
            if role in sensors
        ]
        self._names = field_names(config.axes)
        self._scales = [
            next((scale for unit, scale in _SCALES.items() if name.endswith(unit)), 1e3)
            for name in self._names
        ]

    def time(self, now_s: float) -> str:
        return iso_time(self._controller.time.utc_s(now_s), self._zone)

    def sample(self, now_s: float) -> Sample:
        controller = self._controller
        utc_s = controller.time.utc_s(now_s) if controller.time.trusted else None
        pose = controller.pose()
        readings = {}
        for role, sensor, max_age_s in self._sensors:
            reading = sensor.read()
            readings[role] = (
                reading.value if reading and now_s - reading.at_s <= max_age_s else None
            )
        return Sample(
            now_s,
            utc_s,
            None if utc_s is None else self._observer.sun(utc_s),
            None if pose is None else controller.mount.panel(pose),
            readings,
            controller.mode,
            controller.rule.code,
            {axis.name: axis.report.starts for axis in controller.axes},
            {axis.name: axis.report.run_s for axis in controller.axes},
            pose,
        )

    def record(self, seq: int, sample: Sample, comparison: Comparison) -> Record:
        controller, sun, panel = self._controller, sample.sun, sample.panel
        values: list[object] = [self.time(sample.now_s), seq, sample.mode, sample.reason]
        values += (controller.faults, *(sun or (None, None)))
        setpoints = controller.setpoints
        for index, axis in enumerate(controller.axes):
            values += (setpoints[index] if setpoints else None, axis.report.angle_deg)
        values += (*(panel or (None, None)), incidence_deg(sun, *panel) if sun and panel else None)
        wind = controller.conditions.wind
        values += (*comparison, wind.wind_m_s if wind else None)
        values += (
            *(axis.report.uncertainty_deg for axis in controller.axes),
            controller.stow.stowed,
        )
        return {
            name: round(value * scale) / scale if isinstance(value, float) else value
            for name, value, scale in zip(self._names, values, self._scales, strict=True)
        }
