"""What steady sunshine teaches: the day's haze at once, and each sensor's gain by evening."""

import math
from collections.abc import Mapping

from tracker.monitor.periods import Haze, Period
from tracker.monitor.readings import Reader
from tracker.monitor.turbidity import TurbidityFilter

_ON_PANEL = ("poa", "power")  # the roles whose shape holds only while the panel is tracking


class Learning:
    """The haze and the sensors' gains, kept consistent with each other.

    The panel's own sensor sets the scale, and every other is learned against it. Watts have no
    scale of their own, so with them the site's usual haze stays the configured one.
    """

    def __init__(self, reader: Reader, turbidity: TurbidityFilter) -> None:
        self._reader = reader
        self._calibrations = reader.calibrations
        self._turbidity = turbidity
        self.is_clear = turbidity.is_clear
        self.forget_haze = turbidity.forget

    @property
    def baseline(self) -> float:
        return self._turbidity.baseline

    def gain(self, role: str, utc_s: float, mode: str) -> float:
        """What the role's light is under a clear sky, over the model's."""
        if not (calibration := self._calibrations.get(role)):
            return 1.0
        if role in _ON_PANEL:  # Their level is the array's size, or is taken up by the haze.
            return math.exp(calibration.shape(utc_s)) if mode == "tracking" else 1.0
        return calibration.scale * math.exp(calibration.shape(utc_s))

    def hazes(self, period: Period) -> dict[str, Haze]:
        """What each sensor in steady sunshine says, once its shape is allowed for."""
        return {
            role: stats.haze.without(-self._calibrations[role].shape(stats.minute.clear.utc_s))
            if period.tracking or role not in _ON_PANEL
            else stats.haze
            for role, stats in period.sensors.items()
            if stats.haze
        }

    def take(self, now_s: float, period: Period, hazes: Mapping[str, Haze]) -> None:
        """Learn from the sensors in `hazes`, which are those that can be believed."""
        reader, calibrations = self._reader, self._calibrations
        for role in hazes:
            stats = period.sensors[role]
            if period.tracking or role not in _ON_PANEL:
                clear, sensitivity = stats.minute.clear, hazes[role].sensitivity
                gain = math.log(stats.clear_sky_index)
                gain -= (clear.turbidity - self.baseline) * sensitivity
                calibrations[role].add(clear.utc_s, gain, sensitivity)
        if reader.watts and reader.watts_role in hazes:
            reader.watts.resize()
        if reader.from_watts and not calibrations["poa"].memory.days:
            hazes = {role: haze for role, haze in hazes.items() if role != "poa"}
        # Out of tracking the panel mostly lies flat, and then knows no more than a ghi sensor.
        order = ("poa", "dni", "ghi") if period.tracking else ("dni", "ghi", "poa")
        if role := next((role for role in order if role in hazes), ""):
            clear = period.sensors[role].minute.clear
            kind = "ghi" if role == "poa" and not period.tracking else role
            self._turbidity.offer(now_s, clear.utc_s, kind, hazes[role], clear.sun.altitude_deg)

    def drop_since(self, utc_s: float) -> None:
        """Take back what the watts have taught since then."""
        self._calibrations[self._reader.watts_role].drop_since(utc_s)
        if self._reader.from_watts:
            self._turbidity.drop_since(utc_s)

    def end_day(self, *, clean: bool, soiled: bool, aligned: bool) -> None:
        reader = self._reader
        self._turbidity.end_day(clean=clean, suspect=soiled or reader.from_watts)
        if (panel := self._calibrations.get("poa")) and aligned and not soiled:
            if reader.from_watts:
                panel.learn_level(0.0)
            if (haze := panel.day_haze()) is not None:
                for role, calibration in self._calibrations.items():
                    if role != "poa":
                        calibration.learn_level(haze, brighter_is_clean=role == "power")
                    calibration.learn_shape(haze)
        for calibration in self._calibrations.values():
            calibration.memory.today = []
        if reader.watts:
            reader.watts.end_day()
