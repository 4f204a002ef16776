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
        shape = calibration.shape(utc_s) if mode == "tracking" or role not in _ON_PANEL else 0.0
        is_watts = self._reader.watts and role == self._reader.watts_role
        return math.exp(shape if is_watts else shape + calibration.memory.level)

    def hazes(self, period: Period) -> dict[str, Haze]:
        """What each sensor in steady sunshine says, once its shape is allowed for."""
        return {
            role: stats.haze.without(-self._calibrations[role].shape(stats.minute.clear.utc_s))
            if period.tracking or role not in _ON_PANEL
            else stats.haze
            for role, stats in period.sensors.items()
            if stats.haze
        }

    def take(
        self, now_s: float, period: Period, hazes: Mapping[str, Haze], *, panel_leads: bool
    ) -> None:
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
            panel_leads = False
        # The panel's sensor predicts itself best, so the others speak only where it cannot.
        order = ("poa",) if panel_leads else ("poa", "dni", "ghi")
        if role := next((role for role in order if role in hazes), ""):
            clear = period.sensors[role].minute.clear
            kind = "ghi" if role == "poa" and not period.tracking else role
            self._turbidity.offer(now_s, clear.utc_s, kind, hazes[role], clear.sun.altitude_deg)

    def drop_since(self, utc_s: float) -> None:
        """Take back what the watts have taught since then."""
        self._calibrations[self._reader.watts_role].drop_since(utc_s)
        if self._reader.from_watts:
            self._turbidity.drop_since(utc_s)

    def end_day(self, *, clean: bool, soiled: bool, doubtful: bool, aligned: bool) -> None:
        """`doubtful` says that there is some evidence of dirt, and `soiled` that there is much."""
        reader = self._reader
        self._turbidity.end_day(clean=clean, suspect=soiled or reader.from_watts)
        if (panel := self._calibrations.get("poa")) and aligned:
            if not doubtful and (day := panel.fit_day()):
                for role, calibration in self._calibrations.items():
                    if role != "poa":
                        calibration.learn(day.haze)
            panel.learn(hold_level=doubtful)
        for calibration in self._calibrations.values():
            calibration.memory.today = []
        if reader.watts:
            reader.watts.end_day()
