"""What the controller remembers across a restart. These fields are a stored format."""

from msgspec import Struct

CONTROL_RECORD = "control"


class FaultMemory(Struct, frozen=True):
    code: str | None = None
    failures: int = 0


class AxisMemory(Struct, frozen=True):
    fingerprint: str = ""
    """Of the settings that give the position its meaning."""
    stroke_deg: float | None = None
    slack_deg: float = 0.0
    known: bool = False
    under_way: bool = False
    fault: FaultMemory = FaultMemory()


class OperatorMemory(Struct, frozen=True):
    order: str | None = None
    """The code of the rule that the last standing command set."""
    locked: bool = False
    emergency_stop: bool = False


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
