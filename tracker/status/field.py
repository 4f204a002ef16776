"""What a field of the status record is made of."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, NamedTuple, cast

from tracker.control.axis import Axis
from tracker.control.controller import Controller
from tracker.monitor import Comparison, PowerComparison, Sample
from tracker.status.values import Kind, T


class Now(NamedTuple):
    """The tracker at one instant: all that a field may read."""

    time: str
    seq: int
    controller: Controller
    sample: Sample
    light: Comparison
    power: PowerComparison


class AxisNow(NamedTuple):
    """One axis at that instant."""

    axis: Axis
    setpoint_deg: float | None


@dataclass
class Definition(Generic[T]):
    """What `Field` and `AxisField` share. The name is that of the attribute in `Status`."""

    kind: Kind[T]
    meaning: str
    """In Markdown, for the reference page."""
    read: Callable[[Any], T]
    _: KW_ONLY
    label: str | None = ""
    """Its name in Home Assistant. It is made from the field's if empty; None gives no entity."""
    sensors: tuple[str, ...] = ()
    """Home Assistant shows it only with a sensor in one of these roles, if any are named."""
    minor: bool = False
    """Home Assistant lists it under diagnostics."""
    name: str = ""

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name


@dataclass
class Field(Definition[T]):
    """A field of the whole tracker."""

    read: Callable[[Now], T]

    def __get__(self, record: Mapping[str, Any], _: type) -> T:
        return cast(T, record.get(self.name))


@dataclass
class AxisField(Definition[T]):
    """A field that each axis has. In the record, the axis's name takes the place of `axis`."""

    read: Callable[[AxisNow], T]

    def name_for(self, axis: str) -> str:
        return axis + self.name.removeprefix("axis")

    def __get__(self, record: Mapping[str, Any], _: type) -> Callable[[str], T]:
        return lambda axis: cast(T, record.get(self.name_for(axis)))
