"""The `[mqtt]` table."""

import ipaddress
import re
from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta

from hal.settings import Settings, doc

# Underscores are not legal in host names, but container names have them and they resolve.
_LABEL = re.compile(r"(?!-)[A-Za-z0-9_-]{1,63}(?<!-)")
_MAX_NAME_LENGTH = 253


class MqttSettings(Settings, frozen=True, kw_only=True):
    """Where to publish, and how often."""

    host: Annotated[str, doc("The broker's name or IP address")] = "localhost"
    port: Annotated[int, Meta(ge=1, le=65_535, description="The broker's TCP port")] = 1883
    interval_s: Annotated[
        float, Meta(ge=0.05, le=3600, description="Time between status records")
    ] = 10.0
    commands: Annotated[bool, doc("Obey the command topic, which moves machinery")] = False
    enabled: Annotated[bool, doc("Connect to a broker; tracking works without one")] = True

    def problems(self) -> Iterator[tuple[str, str]]:
        if not _is_host(self.host):
            yield "host", "a host name or an IP address, with no scheme, port or spaces"


def _is_host(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return _is_name(host)
    return True


def _is_name(host: str) -> bool:
    try:
        name = host.encode("idna").decode("ascii").removesuffix(".")
    except UnicodeError:
        return False
    labels = name.split(".")
    return (
        len(name) <= _MAX_NAME_LENGTH
        and all(_LABEL.fullmatch(label) for label in labels)
        and not labels[-1].isdigit()  # A mistyped IP address.
    )
