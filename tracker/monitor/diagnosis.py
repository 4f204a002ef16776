"""Why actual differs from expected: weighs the evidence, raises alarms and guards the learning."""

import math
from collections import deque
from collections.abc import Mapping
from datetime import datetime

from msgspec import Struct, field

from tracker.config import Config
from tracker.control.events import Emit, Event
from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.minutes import Minute
from tracker.monitor.periods import MIN_ALTITUDE_DEG, MIN_DIRECT_SHARE, Haze, Period
from tracker.monitor.pointing import PointingCheck, PointingMemory
from tracker.monitor.sample import ROLES
from tracker.monitor.sensors import SensorCheck, SensorMemory
from tracker.monitor.shade import ShadeCheck, ShadeMemory
from tracker.monitor.soiling import SoilingCheck, SoilingMemory
from tracker.monitor.turbidity import TurbidityFilter

# Judgement: leaves 15% for haze that is not learned yet. Lower would call a veil of cloud clear.
_MIN_CLEAR_INDEX = 0.85
# Judgement: unlearned clean air may be well above 1, but this is a cloud's edge or a wrong scale.
_MAX_CLEAR_INDEX = 1.6
# Judgement: a darker sky is cloudy even if steady. Higher would call haze or dirt cloud.
_CLOUDY_INDEX = 0.7
# Judgement: the relative range of the index that means cloud. A panel 15° out jumps by only 2%.
_CLOUDY_RANGE = 0.05
# Judgement: the window for that range. Longer bridges more gaps in cloud, but is later to clear.
_RECENT_MINUTES = 6
# Judgement: one or two samples cannot show that light is steady.
_MIN_CLEAR_MINUTES = 3
# Judgement: poa stops teaching at this loss against another sensor, a little before soiling's 0.10.
_DISAGREEMENT_LOG_LOSS = 0.08


class DiagnosisMemory(Struct):
    """The stored evidence of every check, and the alarms that have been announced."""

    sensors: dict[str, SensorMemory] = {}
    pointing: PointingMemory = field(default_factory=PointingMemory)
    soiling: SoilingMemory = field(default_factory=SoilingMemory)
    shade: ShadeMemory = field(default_factory=ShadeMemory)
    raised: list[str] = []


class Diagnosis:
    """The checks taken together: one word for the status record, and the alarms.

    An alarm stands, by night too, until the evidence says that its cause has gone.
    """

    def __init__(
        self, config: Config, memory: DiagnosisMemory, turbidity: TurbidityFilter, emit: Emit
    ) -> None:
        if "poa" not in config.sensors:
            memory.pointing, memory.soiling = PointingMemory(), SoilingMemory()
            memory.shade = ShadeMemory()
        if "ghi" not in config.sensors:
            memory.soiling.snow = False
        if not memory.pointing.steps.keys() <= config.axes.keys():
            memory.pointing = PointingMemory()
        self.word = "unknown"
        self.soiling = SoilingCheck(memory.soiling)
        self._sensors = {
            role: SensorCheck(role, memory.sensors.setdefault(role, SensorMemory()))
            for role in ROLES
            if role in config.sensors
        }
        self._pointing = PointingCheck(memory.pointing)
        self._shade = ShadeCheck(memory.shade)
        self._memory = memory
        self._turbidity = turbidity
        self._zone = config.site.zone()
        self._emit = emit
        self._recent_indices: deque[float] = deque(maxlen=_RECENT_MINUTES)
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
    ) -> None:
        """Once a minute, day and night."""
        for role, sensor in self._sensors.items():
            sensor.check(readings_w_m2.get(role), clear, indices)
        if [sensor.alarm_message for sensor in self._sensors.values()] != self._sensor_messages:
            self._update_alarms()

    def choose_word(self, minute: Minute | None) -> None:
        """Choose the word for this minute; None is a minute of night."""
        sky = self._sky_word(minute) if minute else "unknown"
        standing = next((word for word in self._alarms if word != "shade"), None)
        shaded = (
            minute
            and "shade" in self._alarms
            and minute.clear_sky_indices.get("poa", 1.0) < _CLOUDY_INDEX
            and self._shade.explains(minute.clear.utc_s)
        )
        self.word = standing or ("shade" if shaded else sky)

    def review(self, now_s: float, period: Period) -> None:
        """Weigh a period that ends now, and pass on what may be learned from it."""
        clear, turbidity, soiling = period.clear, self._turbidity, self.soiling
        hazes = {role: stats.haze for role, stats in period.sensors.items() if stats.haze}
        poa = hazes.pop("poa", None)
        reference_role = next((role for role in ("dni", "ghi") if self.trusts(role)), None)
        reference = hazes.get(reference_role or "")
        reference = reference if reference and turbidity.is_clear(reference) else None
        # What poa would say without the dirt that is known or suspected.
        corrected = poa and Haze(poa.turbidity - soiling.loss / poa.sensitivity, poa.sensitivity)
        if corrected and period.steps and (reference or self._in_sunshine(period, corrected)):
            self._pointing.add(period.steps)
        if poa and not self._pointing.suspect:
            if reference_role and reference:
                soiling.compare(
                    poa, reference_role, reference, turbidity.baseline, clear.sun.altitude_deg
                )
            elif not reference_role and period.tracking:
                soiling.add(poa, turbidity.baseline)
        soiling.look_for_snow(period)
        self._shade.add(period, corrected is not None and turbidity.is_clear(corrected))
        # The poa sensor predicts itself best, but only while no other sensor contradicts it.
        if (
            corrected
            and not self.misaligned
            and not (poa and reference and _disagrees(poa, reference))
        ):
            # Out of tracking it mostly lies flat, and then knows no more than a ghi sensor.
            hazes = {"poa": corrected} if period.tracking else {"ghi": corrected} | hazes
        for role in ("poa", "dni", "ghi"):
            if role in hazes:
                turbidity.offer(now_s, clear.utc_s, role, hazes[role], clear.sun.altitude_deg)
                break
        self._update_alarms()

    def end_day(self, utc_s: float) -> None:
        suspected = self.soiling.loss > 0
        clean = self.soiling.end_day() or not self.trusts("poa")
        self._shade.end_day(utc_s)
        if self.soiling.loss and not suspected:
            self._turbidity.forget()  # The fit has been taking the dirt for haze.
        self._turbidity.end_day(clean=clean, suspect=self.soiling.loss > 0)
        self._update_alarms()

    def _in_sunshine(self, period: Period, poa: Haze) -> bool:
        """Whether the light is that of a clear sky, less what the period's own offset costs."""
        offset_deg = max(abs(step.offset_deg) - step.error_deg for step in period.steps.values())
        cosine_loss = -math.log(math.cos(math.radians(max(offset_deg, 0.0))))
        turbidity = poa.turbidity - cosine_loss / poa.sensitivity
        return self._turbidity.is_clear(Haze(turbidity, poa.sensitivity))

    def _sky_word(self, minute: Minute) -> str:
        indices, clear = minute.clear_sky_indices, minute.clear
        index = indices.get("dni", indices.get("ghi"))
        if "poa" in indices and "dni" not in indices and clear.direct_share > MIN_DIRECT_SHARE:
            index = indices["poa"] if index is None or indices["poa"] > _MIN_CLEAR_INDEX else index
        if index is None or clear.sun.altitude_deg < MIN_ALTITUDE_DEG:
            self._recent_indices.clear()
            return "unknown"
        recent = self._recent_indices
        recent.append(index)
        if index < _CLOUDY_INDEX or max(recent) - min(recent) > _CLOUDY_RANGE * index:
            return "cloudy"
        # Steady but dim may be haze, a veil of cloud or dirt.
        bright = _MIN_CLEAR_INDEX < index < _MAX_CLEAR_INDEX
        return "clear" if bright and len(recent) >= _MIN_CLEAR_MINUTES else "unknown"

    def _update_alarms(self) -> None:
        """Gather the alarms, the gravest first, and announce each change."""
        self._sensor_messages = [sensor.alarm_message for sensor in self._sensors.values()]
        found = {
            "sensor_fault": " ".join(filter(None, self._sensor_messages)),
            "misaligned": self._pointing.alarm_message,
            "soiling": self.soiling.alarm_message,
            "shade": self._shade_message(),
        }
        self._alarms = {word: message for word, message in found.items() if message}
        for word in self._memory.raised:
            if word not in self._alarms:
                message = f"The readings no longer support the {word.replace('_', ' ')} alarm."
                self._emit(Event(f"{word}_cleared", "info", message))
        for word, message in self._alarms.items():
            if word not in self._memory.raised:
                self._emit(Event(word, "warning", message))
        self._memory.raised = list(self._alarms)

    def _shade_message(self) -> str | None:
        if (utc_s := self._shade.since_utc_s) is None:
            return None
        return (
            f"The poa sensor is shaded at about {datetime.fromtimestamp(utc_s, self._zone):%H:%M} "
            "on every sunny day. Look toward the sun from it at that time, and trim or move what "
            "stands in the way."
        )


def _disagrees(poa: Haze, other: Haze) -> bool:
    """Whether poa has lost more light than the other sensor's haze explains."""
    return (poa.turbidity - other.turbidity) * poa.sensitivity > _DISAGREEMENT_LOG_LOSS
