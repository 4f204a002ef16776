"""Tables whose `type` key picks the class that reads the rest."""

from collections.abc import Mapping
from typing import Any

from hal.settings import NO_PIN
from tracker.config.decode import MISSING, S, choose, decode, fields_of, is_pin, table_at


def decode_driver(
    family: Mapping[str, type[S]],
    key: str,
    raw: object,
    defaults: Mapping[str, Any],
    *,
    on_rig: bool,
) -> S:
    """Decode one driver's table. On the mock rig, pins may be left out."""
    table = dict(table_at(key, raw))
    cls = family[choose(f"{key}.type", table.pop("type", defaults.get("type", MISSING)), family)]
    no_pins = {}
    for field in fields_of(cls):
        if field.name in defaults:
            table.setdefault(field.name, defaults[field.name])
        elif on_rig and field.required and field.name not in table and is_pin(field.type):
            no_pins[field.name] = NO_PIN
    return decode(cls, key, table, **no_pins)
