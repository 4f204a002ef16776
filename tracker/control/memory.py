"""What the controller remembers across a restart. These fields are a stored format."""

from msgspec import Struct

CONTROL_RECORD = "control"


class FaultMemory(Struct, frozen=True):
    code: str | None = None
    failures: int = 0
    strikes: int = 0


class AxisMemory(Struct, frozen=True):
    fingerprint: str = ""
    """Of the settings that give the position its meaning."""
    stroke_deg: float | None = None
    slack_deg: float = 0.0
    known: bool = False
    under_way: bool = False
    fault: FaultMemory = FaultMemory()
    range_deg: tuple[float, float] | None = None
    """The lowest and highest stroke. Under way, it covers the stretch ahead."""
    origin_end: int = 0
    """The end that the count began at, or 0."""
    unseen_deg: float = 0.0
    wants_check: bool = False
    speed_shares: tuple[float, float] = (1.0, 1.0)
    """The measured speed down and up, as shares of the configured ones."""
    cut_moves: int = 0
    has_run: bool = False
    """Under way: the motor had got past its start."""


class OperatorMemory(Struct, frozen=True):
    order: str | None = None
    """The code of the rule that the last standing command set."""
    locked: bool = False
    emergency_stop: bool = False


class StillWind(Struct, frozen=True):
    gust_m_s: float
    unchanged_s: float


class ClockMemory(Struct, frozen=True):
    boot_id: str
    utc_offset_s: float


class Memory(Struct, frozen=True):
    axes: dict[str, AxisMemory] = {}
    operator: OperatorMemory = OperatorMemory()
    wind_hold_s: float | None = None
    clock: ClockMemory | None = None
    backend: str | None = None
    """Where the axes' positions were found. The mock rig's say nothing of real hardware."""
    still_wind: StillWind | None = None
    """A wind reading that has not changed for a long time."""
    short_runs: int = 0
