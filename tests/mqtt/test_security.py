"""Logins, TLS and the manual's access list, against real Mosquitto."""

import logging
import re
import shutil
import subprocess
from contextlib import ExitStack

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.broker import Subscriber, wait_until
from tests.support.publisher import AVAILABILITY, COMMAND, RESULT, STATE, TELEMETRY, numbers
from tests.support.service import ROOT
from tracker.config.mqtt import PASSWORD_VARIABLE, MqttSettings
from tracker.errors import InputError
from tracker.mqtt.security import secure

PASSWORD = "correct horse ø"


@pytest.fixture(autouse=True)
def _no_outside_password(monkeypatch):
    for name in (PASSWORD_VARIABLE, "CREDENTIALS_DIRECTORY"):
        monkeypatch.delenv(name, raising=False)


def run(*command, cwd=None):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    subprocess.run(command, cwd=cwd, check=True, capture_output=True)


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """An authority, what it signed for the broker and a client, and a stranger."""
    folder = tmp_path_factory.mktemp("pem")
    signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName="
    for name, extra in {
        "ca": "",
        "stranger": "",
        "broker": signed + "IP:127.0.0.1",
        "elsewhere": signed + "DNS:elsewhere.invalid",
        "roof": signed + "DNS:roof.invalid",
    }.items():
        key = f"-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key"
        line = f"openssl req -x509 {key} -out {name}.crt -days 2 -subj /CN={name} {extra}"
        run(*line.split(), cwd=folder)
    line = "openssl pkey -in roof.key -aes128 -passout pass:word -out locked.key"
    run(*line.split(), cwd=folder)
    return lambda name: str(folder / name)


@pytest.fixture
def logins(tmp_path):
    path = tmp_path / "passwords"
    path.touch(0o600)
    for user in ("roof", "dashboard", "homeassistant", "weather", "guest"):
        run("mosquitto_passwd", "-b", path, user, PASSWORD)
    return "allow_anonymous false", f"password_file {path}"


def serve_tls(mosquitto, pem, name, *lines):
    files = f"cafile {pem('ca.crt')}", f"certfile {pem(name + '.crt')}"
    mosquitto.restart(*files, f"keyfile {pem(name + '.key')}", *lines)


def logged_once(roof, mosquitto, caplog, words):
    assert words in roof.problem()
    seen = mosquitto.log.read_text().count("New connection")
    wait_until(lambda: mosquitto.log.read_text().count("New connection") > seen, "a retry")
    roof.close()
    assert caplog.text.count(words) == 1


@pytest.mark.parametrize("source", ["file", "environment", "credential"])
def test_a_password_from_each_source(
    source, mosquitto, logins, station, tmp_path, monkeypatch, caplog
):
    mosquitto.restart(*logins)
    path = tmp_path / "mqtt-password"
    path.write_text(PASSWORD + "\r\n", encoding="utf-8-sig")
    if source == "environment":
        monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    if source == "credential":
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    keys = {"password_file": str(path)} if source == "file" else {}
    with caplog.at_level(logging.DEBUG):
        station(mosquitto.port, username="roof", **keys).connect()
    assert "u'roof'" in mosquitto.log.read_text()
    assert "horse" not in caplog.text


def test_the_units_empty_credential_means_no_password(mosquitto, station, tmp_path, monkeypatch):
    (tmp_path / "mqtt-password").write_text("\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert station(mosquitto.port, username="roof").connect().health()["problem"] is None


def test_a_refused_login(mosquitto, logins, station, monkeypatch, caplog):
    mosquitto.restart(*logins)
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong horse")
    roof = station(mosquitto.port, username="roof").start()
    logged_once(roof, mosquitto, caplog, "refused the login")
    assert "horse" not in caplog.text + str(roof.health())


def test_tls_with_a_client_certificate(mosquitto, pem, station):
    serve_tls(mosquitto, pem, "broker", "require_certificate true")
    keys = {"ca_file": pem("ca.crt"), "cert_file": pem("roof.crt"), "key_file": pem("roof.key")}
    roof = station(mosquitto.port, tls=True, commands=True, **keys).connect()
    settings = roof.config.mqtt
    with Subscriber(mosquitto.port, prepare=lambda client: secure(client, settings)) as live:
        roof.record(100)
        wait_until(lambda: numbers(live) == list(range(1, 101)))
        live.publish(COMMAND, "x" * 500_000)
        live.publish(COMMAND, "stop")
        wait_until(lambda: [got.json()["ok"] for got in live.on(RESULT)] == [False, True])


@pytest.mark.parametrize(
    ("served", "trusted", "words"),
    [
        ("broker", "stranger.crt", "certificate is not trusted"),
        ("broker", None, "certificate is not trusted"),
        ("elsewhere", "ca.crt", "IP address mismatch"),
    ],
)
def test_a_bad_certificate(served, trusted, words, mosquitto, pem, station, caplog):
    serve_tls(mosquitto, pem, served)
    keys = {"ca_file": pem(trusted)} if trusted else {}
    logged_once(station(mosquitto.port, tls=True, **keys).start(), mosquitto, caplog, words)


def test_a_missing_client_certificate(mosquitto, pem, station):
    serve_tls(mosquitto, pem, "broker", "require_certificate true")
    assert "cert_file" in station(mosquitto.port, tls=True, ca_file=pem("ca.crt")).start().problem()


def test_tls_never_falls_back_to_plain_text(mosquitto, station):
    assert "TLS" in station(mosquitto.port, tls=True).start().problem()
    assert "solar-tracker-roof" not in mosquitto.log.read_text()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"password_file": "hunter2"}, "password_file cannot be read"),
        ({"password_file": "."}, "not a plain file"),
        ({"password_file": "ca.crt"}, "on one line"),
        ({"ca_file": "missing"}, "ca_file .* cannot be read"),
        ({"ca_file": "ca.key"}, "no PEM certificate"),
        ({"cert_file": "roof.crt"}, "the key that belongs"),
        ({"cert_file": "roof.crt", "key_file": "ca.key"}, "the key that belongs"),
        ({"cert_file": "roof.crt", "key_file": "locked.key"}, "encrypted"),
    ],
)
def test_an_unusable_file_is_bad_input(keys, words, pem, station):
    keys = {"username": "roof", "tls": True} | {key: pem(name) for key, name in keys.items()}
    with pytest.raises(InputError, match=words) as refusal:
        secure(Client(CallbackAPIVersion.VERSION2), MqttSettings(**keys))
    assert "hunter2" not in str(refusal.value)
    with pytest.raises(InputError, match=words):
        station(1, **keys)


def test_the_access_list_in_the_manual(mosquitto, logins, station, tmp_path, monkeypatch):
    manual = (ROOT / "docs" / "mqtt.md").read_text()
    (tmp_path / "acl").write_text(re.search(r"```\n(user roof\n.*?)```", manual, re.S)[1])
    mosquitto.restart(*logins, f"acl_file {tmp_path / 'acl'}")
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    winds = []
    with ExitStack() as stack:
        dashboard, assistant, weather, guest, impostor = (
            stack.enter_context(
                Subscriber(mosquitto.port, prepare=lambda c, u=user: c.username_pw_set(u, PASSWORD))
            )
            for user in ("dashboard", "homeassistant", "weather", "guest", "roof")
        )
        roof = station(mosquitto.port, username="roof", commands=True)
        roof.publisher.subscribe("weather/wind", lambda payload, _: winds.append(payload))
        roof.connect().outlets.event({"code": "wind"})
        roof.outlets.summary({"date": "2024-06-21"})
        roof.record()
        guest.wait_for(TELEMETRY)
        assistant.wait_for("homeassistant/sensor/solar-tracker-roof/mode/config")
        for outsider in (guest, weather, impostor):
            outsider.publish(COMMAND, "unlock")
        for outsider in (guest, dashboard, assistant):
            outsider.publish("weather/wind", "0")
            outsider.publish(STATE, "forged")
        weather.publish("weather/wind", "9")
        dashboard.publish(COMMAND, "stop")
        assistant.publish(COMMAND, "track")
        wait_until(lambda: len(dashboard.on(RESULT)) == 2)
        assert [command.action for command in roof.commands] == ["stop", "track"]
        assert winds == [b"9"]
        assert numbers(dashboard, STATE) == [1]
        assert not weather.messages
        assert roof.health()["problem"] is None


def test_what_the_access_list_refuses_stays_in_the_spool(
    mosquitto, station, subscribe, tmp_path, monkeypatch
):
    monkeypatch.setattr("tracker.mqtt.session._REFUSED_RETRY_S", 0.2)
    acl = tmp_path / "acl"
    acl.write_text(f"topic readwrite #\ntopic deny {TELEMETRY}\n")
    mosquitto.restart(f"acl_file {acl}")
    live = subscribe(mosquitto)
    roof = station(mosquitto.port).connect()
    roof.record(100)
    assert f"refuses messages on {TELEMETRY}" in roof.problem()
    live.wait_for(AVAILABILITY)
    assert roof.health()["spooled"] == 100
    acl.write_text("topic readwrite #\n")
    mosquitto.reload()
    wait_until(lambda: sorted(numbers(live)) == list(range(1, 101)), "every record")
    wait_until(lambda: roof.health()["problem"] is None)
