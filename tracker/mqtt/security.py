"""Login and TLS for any MQTT client. No message here ever holds a password."""

import os
import ssl
from pathlib import Path

from paho.mqtt.client import Client

from tracker.config.mqtt import PASSWORD_CREDENTIAL, PASSWORD_VARIABLE, MqttSettings
from tracker.errors import InputError

_MAX_PASSWORD_BYTES = 65_535  # The protocol's limit.


def secure(client: Client, settings: MqttSettings) -> None:
    """Apply the login and TLS before connecting. Raises `InputError` for an unusable file."""
    Security(settings).apply(client)


class Security:
    """The password and certificates, read once, for any number of clients."""

    def __init__(self, settings: MqttSettings) -> None:
        self._username = settings.username
        self._password = None if settings.username is None else _password(settings)
        self._context = _tls_context(settings) if settings.tls else None

    def apply(self, client: Client, *, log_in: bool = True) -> None:
        if log_in and self._username is not None:
            # paho sends bytes as they are, so a password need not be UTF-8.
            client.username_pw_set(self._username, self._password)  # type: ignore[arg-type]
        if self._context is not None:
            client.tls_set_context(self._context)


def _password(settings: MqttSettings) -> bytes | None:
    if settings.password_file is not None:
        source = f"{settings.table}.password_file"
        return _checked(_read(Path(settings.password_file), source), source)
    if settings.table != MqttSettings.table:
        return None  # The tracker's own password must not go to another broker.
    if password := os.environb.get(PASSWORD_VARIABLE.encode()):
        return _checked(password, PASSWORD_VARIABLE)
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and os.path.lexists(path := Path(folder, PASSWORD_CREDENTIAL)):
        source = f"the systemd credential {PASSWORD_CREDENTIAL}"
        if password := _read(path, source):  # The unit supplies an empty one by default.
            return _checked(password, source)
    return None


def _read(path: Path, source: str) -> bytes:
    # The name is left out: it is the password itself when someone mistakes the key.
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{source} is not a plain file")
        with path.open("rb") as file:
            text = file.read(2 * _MAX_PASSWORD_BYTES)
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror}") from None
    return text.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n")


def _checked(password: bytes, source: str) -> bytes:
    if not 0 < len(password) <= _MAX_PASSWORD_BYTES or b"\n" in password:
        raise InputError(f"{source} must hold the password alone, on one line")
    return password


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    for key in ("ca_file", "cert_file", "key_file"):
        if (name := getattr(settings, key)) is not None:
            _check_readable(f"{settings.table}.{key}", name)
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError:
        key = f"{settings.table}.ca_file"
        raise InputError(f"{key} {settings.ca_file} holds no PEM certificate") from None
    # Python 3.13 turns this on, and then refuses most home-made authorities.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if settings.cert_file is not None:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, _refuse_passphrase)
        except OSError:
            raise InputError(
                f"mqtt.cert_file {settings.cert_file} and mqtt.key_file are not a PEM certificate "
                "and the key that belongs to it"
            ) from None
    return context


def _check_readable(key: str, name: str) -> None:
    try:
        if Path(name).exists() and not Path(name).is_file():
            raise InputError(f"{key} {name} is not a plain file")
        Path(name).open("rb").close()
    except OSError as error:
        raise InputError(f"{key} {name} cannot be read: {error.strerror}") from None


def _refuse_passphrase() -> str:
    # OpenSSL would otherwise wait at a prompt.
    raise InputError("mqtt.key_file is encrypted: store the key without a passphrase, mode 600")
