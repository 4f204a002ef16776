"""Movement with the motor off."""

import math

# Long enough to see that a sensor has only begun to shake.
_PERSISTS_S = 4.0
# A reed switch that rocks at its edge gives a few pulses a minute, and a welded relay gives
# hundreds. In calm, `tolerance_deg` in five minutes is too much; in wind, only a running motor is.
_CALM_FADE_S = 300.0
_RUNNING_SHARE = 0.1  # Of the rated speed: half that of the slowest sound motor.

BUCKET_TOLERANCES = 2
"""The cap on a leaky sum of pulses, so that it drains soon after they stop."""


class Displacement:
    """A detector of an axis with signed feedback that leaves the place where it came to rest."""

    def __init__(self, tolerance_deg: float) -> None:
        self._tolerance_deg = tolerance_deg
        self._anchor: tuple[float, float] | None = None
        self._since_s = math.inf

    @property
    def is_suspected(self) -> bool:
        return self._since_s < math.inf

    def forget(self) -> None:
        self._anchor, self._since_s = None, math.inf

    def see(self, now_s: float, low_deg: float, high_deg: float) -> None:
        """At rest, the axis is now somewhere in this range."""
        anchor_low_deg, anchor_high_deg = self._anchor = self._anchor or (low_deg, high_deg)
        if max(low_deg - anchor_high_deg, anchor_low_deg - high_deg) > self._tolerance_deg:
            self._since_s = min(self._since_s, now_s)
        else:
            self._since_s = math.inf

    def take(self, now_s: float) -> bool:
        """Whether it has strayed, since this last said so."""
        if has_strayed := now_s - self._since_s >= _PERSISTS_S:
            self.forget()
        return has_strayed


class StrayPulses:
    """A leaky sum of the pulses that come with the motor off, and have no direction."""

    def __init__(self, tolerance_deg: float, rated_deg_s: float) -> None:
        self._tolerance_deg = tolerance_deg
        self._running_deg_s = _RUNNING_SHARE * rated_deg_s
        self._slow_deg = self._fast_deg = self._seen_at_s = 0.0

    @property
    def is_running(self) -> bool:
        """They come as from a running motor, or from noise on the wire."""
        return self._fast_deg > self._tolerance_deg

    def see(self, now_s: float, counted_deg: float, span_s: float) -> None:
        """These pulses came in the last `span_s`."""
        quiet_s, self._seen_at_s = max(now_s - span_s - self._seen_at_s, 0.0), now_s

        def level_deg(before_deg: float, fade_deg_s: float) -> float:
            before_deg = max(before_deg - fade_deg_s * quiet_s, 0.0)
            after_deg = max(before_deg + counted_deg - fade_deg_s * span_s, 0.0)
            return min(after_deg, BUCKET_TOLERANCES * self._tolerance_deg)

        self._slow_deg = level_deg(self._slow_deg, self._tolerance_deg / _CALM_FADE_S)
        self._fast_deg = level_deg(self._fast_deg, self._running_deg_s)

    def take(self, in_wind: bool) -> bool:
        """Whether it has strayed, since this last said so."""
        has_strayed = self._slow_deg > self._tolerance_deg
        if has_strayed or in_wind:
            self._slow_deg = 0.0
        return has_strayed and not in_wind
