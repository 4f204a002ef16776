"""Why actual differs from expected: weighs the evidence, raises alarms and guards the learning."""

import math
from collections.abc import Mapping
from datetime import datetime

from msgspec import Struct, field

from tracker.config import Config
from tracker.control.events import Emit, Event
from tracker.monitor.calibration import Calibration, CalibrationMemory
from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.learning import Learning
from tracker.monitor.minutes import Minute
from tracker.monitor.periods import MIN_DIRECT_SHARE, Haze, Period
from tracker.monitor.pointing import PointingCheck, PointingMemory
from tracker.monitor.readings import Reader
from tracker.monitor.sample import ROLES
from tracker.monitor.sensors import SensorCheck, SensorMemory
from tracker.monitor.shade import ShadeCheck, ShadeMemory
from tracker.monitor.sky_word import CLOUDY_INDEX, SkyWord
from tracker.monitor.soiling import SoilingCheck, SoilingMemory
from tracker.monitor.stuck import StuckCheck, StuckMemory


class DiagnosisMemory(Struct):
    """The stored evidence of every check, and the alarms that have been announced."""

    sensors: dict[str, SensorMemory] = {}
    pointing: PointingMemory = field(default_factory=PointingMemory)
    soiling: SoilingMemory = field(default_factory=SoilingMemory)
    shade: ShadeMemory = field(default_factory=ShadeMemory)
    raised: list[str] = []
    stuck: StuckMemory = field(default_factory=StuckMemory)
    from_watts: bool = False


class Diagnosis:
    """The checks taken together: one word for the status record, and the alarms.

    An alarm stands, by night too, until the evidence says that its cause has gone.
    """

    def __init__(
        self,
        config: Config,
        memory: DiagnosisMemory,
        reader: Reader,
        learning: Learning,
        emit: Emit,
    ) -> None:
        from_watts = reader.from_watts
        if "poa" not in reader.calibrations or from_watts != memory.from_watts:
            memory.pointing, memory.soiling = PointingMemory(), SoilingMemory()
            memory.shade, memory.stuck, memory.from_watts = ShadeMemory(), StuckMemory(), from_watts
        if "ghi" not in config.sensors:
            memory.soiling.snow = False
        if not memory.pointing.steps.keys() <= config.axes.keys():
            memory.pointing = PointingMemory()
        self.word = "unknown"
        panel = reader.calibrations.get("poa") or Calibration(CalibrationMemory())
        self._source = "array" if from_watts else "poa sensor"
        self.soiling = SoilingCheck(memory.soiling, panel, from_watts=from_watts)
        self._sensors = {
            reader.watts_role if name == "power" else name: SensorCheck(
                name, memory.sensors.setdefault(name, SensorMemory())
            )
            for name in (*ROLES, "power")
            if name in config.sensors
        }
        self._pointing = PointingCheck(memory.pointing)
        mount, model = config.build_mount(), ClearSkyModel(config, "ineichen")
        self._stuck = StuckCheck(memory.stuck, mount, model, from_watts=from_watts)
        self._shade = ShadeCheck(memory.shade)
        self._sky, self._sky_word = SkyWord(), "unknown"
        self._memory = memory
        self._reader = reader
        self._learning = learning
        self._site = config.site
        self._emit = emit
        self._alarms: dict[str, str] = {}
        self._sensor_messages: list[str | None] = []
        self._update_alarms()

    @property
    def misaligned(self) -> bool:
        return "misaligned" in self._alarms

    def trusts(self, role: str) -> bool:
        return role in self._sensors and self._sensors[role].trusted

    def check_sensors(
        self,
        readings_w_m2: Mapping[str, float | None],
        clear: ClearSky,
        indices: Mapping[str, float],
        minutes: int,
    ) -> None:
        """Once a minute, day and night, or less often with the `minutes` that have passed."""
        for role, sensor in self._sensors.items():
            sensor.check(readings_w_m2.get(role), clear, indices, minutes)
        if [sensor.alarm_message for sensor in self._sensors.values()] != self._sensor_messages:
            self._update_alarms()

    def choose_word(self, minute: Minute | None, *, is_new: bool) -> None:
        """Choose the word for this minute; None is a minute of night."""
        if is_new or not minute:
            self._sky_word = self._sky.choose(minute) if minute else "unknown"
        standing = next((word for word in self._alarms if word != "shade"), None)
        shaded = (
            minute
            and "shade" in self._alarms
            and minute.clear_sky_indices.get("poa", 1.0) < CLOUDY_INDEX
            and self._shade.explains(minute.clear.utc_s)
        )
        passing = "curtailed" if self._reader.curtailed else "shade" if shaded else self._sky_word
        self.word = standing or passing

    def review(self, now_s: float, period: Period) -> None:
        """Weigh a period that ends now, and pass on what may be learned from it."""
        learning, soiling = self._learning, self.soiling
        hazes = learning.hazes(period)
        poa = hazes.pop("poa", None)
        self._look_for_stuck(period)
        # What poa would say without the dirt that is known or suspected.
        corrected = poa and poa.without(soiling.loss)
        reference_role = next((role for role in ("dni", "ghi") if self.trusts(role)), None)
        reference = hazes.get(reference_role or "")
        reference = reference if reference and learning.is_clear(reference) else None
        if corrected and period.steps and (reference or self._in_sunshine(period, corrected)):
            self._pointing.add(period.steps)
        if not self._stuck.alarm_message:
            soiling.look_for_snow(period)
            self._shade.add(period, corrected is not None and learning.is_clear(corrected))
        if corrected and not self.misaligned:
            hazes["poa"] = corrected
        stats = period.sensors.get("poa")
        sunlit = stats is not None and stats.minute.clear.direct_share > MIN_DIRECT_SHARE
        learning.take(now_s, period, hazes, panel_leads=sunlit and not self.misaligned)
        if self._pointing.suspect:
            soiling.forget()
        elif "poa" in hazes:
            soiling.look_for_dirt()
        self._update_alarms()

    def drop_since(self, utc_s: float) -> None:
        """Take back what the watts have said since then, as they were held back."""
        self._learning.drop_since(utc_s)
        if self._reader.from_watts:
            self._stuck.drop_since(utc_s)

    def end_day(self, utc_s: float) -> None:
        suspected = self.soiling.loss > 0
        clean = self.soiling.end_day() or not self.trusts("poa")
        self._shade.end_day(utc_s)
        self._stuck.end_day()
        if self.soiling.loss and not suspected:
            self._learning.forget_haze()  # The fit has been taking the dirt for haze.
        self._learning.end_day(
            clean=clean,
            soiled=self.soiling.loss > 0,
            doubtful=self.soiling.doubtful,
            aligned=not self.misaligned,
        )
        self._update_alarms()

    def _look_for_stuck(self, period: Period) -> None:
        stats, stuck = period.sensors.get("poa"), self._stuck
        if not (stats and stats.steady and stats.minute.pose):
            return
        known = stuck.alarm_message
        scale_known = not self._reader.from_watts or self._reader.calibrations["poa"].settled
        stuck.add(
            stats.minute.clear, stats.minute.pose, stats.clear_sky_index, scale_known=scale_known
        )
        if stuck.alarm_message and not known:
            self.soiling.forget()
            self._learning.forget_haze()

    def _in_sunshine(self, period: Period, poa: Haze) -> bool:
        """Whether the light is that of a clear sky, less what the period's own offset costs."""
        offset_deg = max(abs(step.offset_deg) - step.error_deg for step in period.steps.values())
        cosine_loss = -math.log(math.cos(math.radians(max(offset_deg, 0.0))))
        return self._learning.is_clear(poa.without(cosine_loss))

    def _update_alarms(self) -> None:
        """Gather the alarms, the gravest first, and announce each change."""
        self._sensor_messages = [sensor.alarm_message for sensor in self._sensors.values()]
        found = {
            "sensor_fault": " ".join(filter(None, self._sensor_messages)),
            "misaligned": self._stuck.alarm_message or self._pointing.alarm_message,
            "soiling": self.soiling.alarm_message,
            "shade": self._shade_message(),
        }
        self._alarms = {word: message for word, message in found.items() if message}
        for word in self._memory.raised:
            if word not in self._alarms:
                message = f"The readings no longer support the {word.replace('_', ' ')} alarm."
                message = self.soiling.ending or message if word == "soiling" else message
                self._emit(Event(f"{word}_cleared", "info", message))
        for word, message in self._alarms.items():
            if word not in self._memory.raised:
                self._emit(Event(word, "warning", message))
        self._memory.raised = list(self._alarms)

    def _shade_message(self) -> str | None:
        if (utc_s := self._shade.since_utc_s) is None:
            return None
        if "shade" in self._alarms:
            return self._alarms["shade"]
        site = self._site
        return (
            f"The {self._source} is shaded at about "
            f"{datetime.fromtimestamp(utc_s, site.zone()):%H:%M} on every sunny day. Look toward "
            "the sun from it at that time, and trim or move what stands in the way. If that must "
            "stay, put this in [site]: "
            f"horizon_deg = {self._shade.horizon_deg(site.observer(), site.horizon())}"
        )
