"""Tables whose `type` key picks the class that reads the rest."""

from collections.abc import Mapping
from typing import Any

from hal.settings import NO_PIN, Settings
from tracker.config.decode import (
    MISSING,
    S,
    choose,
    decode,
    fields_of,
    is_pin,
    problem_in,
    table_at,
)


def decode_driver(
    family: Mapping[str, type[S]],
    key: str,
    raw: object,
    defaults: Mapping[str, Any],
    *,
    on_rig: bool,
) -> S:
    """Decode one driver's table. On the mock rig, pins, ports and calibration may be left out."""
    table = dict(table_at(key, raw))
    cls = family[choose(f"{key}.type", table.pop("type", defaults.get("type", MISSING)), family)]
    no_pins = {}
    if on_rig:
        defaults = {**defaults, **cls.rig_defaults}
    for field in fields_of(cls):
        if field.name in defaults:
            table.setdefault(field.name, defaults[field.name])
        elif on_rig and field.required and field.name not in table and is_pin(field.type):
            no_pins[field.name] = NO_PIN
    settings = decode(cls, key, table, **no_pins)
    for name, allowed in () if on_rig else settings.real_problems():
        raise problem_in(settings, key, name, allowed)
    return settings


def type_name(family: Mapping[str, type[Settings]], settings: Settings) -> str:
    """The `type` that chose these settings."""
    return next((name for name, cls in family.items() if type(settings) is cls), "")
