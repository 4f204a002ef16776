"""The `[mqtt]` table."""

import ipaddress
import re
from collections.abc import Iterator
from typing import Annotated, ClassVar

from msgspec import Meta

from hal.sensors.mqtt import MqttSensorSettings
from hal.settings import SensorSettings, Settings, doc, file_doc

# Underscores are not legal in host names, but container names have them and they resolve.
_LABEL = re.compile(r"(?!-)[A-Za-z0-9_-]{1,63}(?<!-)")
_MAX_NAME_LENGTH = 253
_MAX_TEXT_LENGTH = 200

HOST_ALLOWED = "a host name or an IP address, with no scheme, port or spaces"
PASSWORD_VARIABLE = "SOLAR_TRACKER_MQTT_PASSWORD"
PASSWORD_CREDENTIAL = "mqtt-password"
TLS_PORT = 8883

Port = Annotated[int, Meta(ge=1, le=65_535)]


class MqttSettings(Settings, frozen=True, kw_only=True):
    """The broker, the login, and the rate of publishing."""

    table: ClassVar[str] = "mqtt"
    """Where these keys stand, for messages."""
    refused_keys: ClassVar[dict[str, str]] = {
        "password": "a password does not belong in the config. Put it in a file named by "
        f"mqtt.password_file, in the environment variable {PASSWORD_VARIABLE}, "
        f"or in the systemd credential {PASSWORD_CREDENTIAL}"
    }

    host: Annotated[str, doc("The broker's name or IP address")] = "localhost"
    port: Annotated[Port, doc("The broker's TCP port")] = 1883
    interval_s: Annotated[
        float, Meta(ge=0.05, le=3600, description="Time between status records")
    ] = 10.0
    commands: Annotated[bool, doc("Obey the command topic, which moves machinery")] = False
    enabled: Annotated[bool, doc("Connect to a broker; tracking works without one")] = True
    username: Annotated[str | None, doc("The login; anonymous if left out")] = None
    password_file: Annotated[str | None, file_doc("A file that holds only the password")] = None
    tls: Annotated[
        bool,
        doc(f"Encrypt, and verify the broker's certificate and name; usually on port {TLS_PORT}"),
    ] = False
    ca_file: Annotated[
        str | None, file_doc("Authorities to trust instead of the system's, as PEM")
    ] = None
    cert_file: Annotated[str | None, file_doc("A client certificate, as PEM")] = None
    key_file: Annotated[
        str | None, file_doc("The client certificate's key, unless cert_file holds it too")
    ] = None
    prefix: Annotated[str, doc("Topics are <prefix>/<id>/...")] = "solar-tracker"
    spool_days: Annotated[
        float, Meta(ge=0.001, le=366, description="Days of records kept while the broker is away")
    ] = 30.0
    home_assistant: Annotated[bool, doc("Announce the tracker to Home Assistant")] = True
    discovery_prefix: Annotated[str, doc("Home Assistant's discovery prefix")] = "homeassistant"

    def problems(self) -> Iterator[tuple[str, str]]:
        if not is_host(self.host):
            yield "host", HOST_ALLOWED
        if self.username is not None and not _is_text(self.username):
            yield "username", f"1 to {_MAX_TEXT_LENGTH} printable characters"
        for key in ("prefix", "discovery_prefix"):
            if not _is_prefix(getattr(self, key)):
                yield key, 'topic levels such as "farm/trackers", with no +, #, $ or empty level'
        yield from self._file_problems()

    def _file_problems(self) -> Iterator[tuple[str, str]]:
        for key in ("password_file", "ca_file", "cert_file", "key_file"):
            if (name := getattr(self, key)) is not None and (not name or "\0" in name):
                yield key, "the name of a file"
        if self.password_file and not self.username:
            yield "username", "the login that password_file belongs to"
        if self.key_file and not self.cert_file:
            yield "cert_file", "the certificate that key_file belongs to"
        if (self.ca_file or self.cert_file) and not self.tls:
            yield "tls", "true, since a certificate is given"


class _SourceBroker(MqttSettings, frozen=True, kw_only=True):
    """The broker of the power sensor alone."""

    table: ClassVar[str] = "sensors.power"


def own_broker(sensor: SensorSettings | None) -> MqttSettings | None:
    """The broker that a sensor names for itself, if it does."""
    if not isinstance(sensor, MqttSensorSettings) or sensor.host is None:
        return None
    return _SourceBroker(
        host=sensor.host,
        port=sensor.port,
        username=sensor.username,
        password_file=sensor.password_file,
        tls=sensor.tls,
        ca_file=sensor.ca_file,
    )


def _is_text(text: str) -> bool:
    return text.isprintable() and 0 < len(text) <= _MAX_TEXT_LENGTH


def _is_prefix(prefix: str) -> bool:
    levels_are_words = all(level and level == level.strip() for level in prefix.split("/"))
    return _is_text(prefix) and levels_are_words and not set(prefix) & set("+#$")


def is_host(host: str) -> bool:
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
