"""The socket of a running service, used well and badly."""

import json
import os
import socket
import stat
from contextlib import ExitStack, contextmanager

import pytest

from tests.support.broker import wait_until
from tests.support.flood import flooding_socket
from tests.support.local import answers, running, write_local_config
from tracker.config import load_config
from tracker.errors import InputError, TrackerError
from tracker.local import Client, server
from tracker.local.wire import address_of, socket_path
from tracker.status import field_names


@contextmanager
def raw(path):
    with socket.socket(socket.AF_UNIX) as channel:
        channel.settimeout(30)
        with address_of(socket_path(load_config(path))) as address:
            channel.connect(address)
        yield channel


@pytest.mark.parametrize("state", ["state", "deep/" * 30], ids=["short", "over 108 bytes"])
def test_status_is_fresh_and_takes_no_number(tmp_path, state):
    path = write_local_config(tmp_path, state)
    with running(path) as client:
        assert client.send("lock").ok
        first = client.status()
        assert list(first) == [*field_names(["rotation"]), "mqtt", "parts_off"]
        assert first["reason"] == "maintenance_lock"
        wait_until(lambda: client.status()["time"] != first["time"], "a later time")
        assert client.status()["seq"] == first["seq"]
        assert stat.S_IMODE(socket_path(load_config(path)).stat().st_mode) == 0o660
    assert not socket_path(load_config(path)).exists()
    with pytest.raises(TrackerError, match="not running"):
        client.status()


def test_a_command_moves_the_rig_though_mqtt_commands_are_off(tmp_path):
    path = write_local_config(tmp_path)
    assert not load_config(path).mqtt.commands
    with running(path) as client:
        wait_until(lambda: client.send("move rotation_deg=-20").ok, "the first wind reading")
        wait_until(lambda: abs((client.status()["rotation_deg"] or 0) + 20) < 3, "the move")
        assert client.send("move rotation_deg=99") == (
            False,
            "Refused: rotation_deg = 99 is outside -60 to 60.",
        )
        with pytest.raises(InputError, match="action must be one of"):
            client.send("dance")


def test_a_socket_left_by_a_crash_is_replaced(tmp_path):
    path = write_local_config(tmp_path)
    config = load_config(path)
    config.state_directory().mkdir()
    with socket.socket(socket.AF_UNIX) as dead, address_of(socket_path(config)) as address:
        dead.bind(address)
    with pytest.raises(TrackerError, match="not running"):
        Client(config).status()
    with running(path) as client:
        assert client.send("stow").ok


def test_a_bad_disk_does_not_stop_the_service_and_the_socket_heals(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("tracker.parts.part.FIRST_REST_S", 0.05)
    caplog.set_level("INFO", "tracker")
    path = write_local_config(tmp_path)
    (tmp_path / "state").write_text("in the way")
    with running(path, wait=False):
        wait_until(lambda: "started" in caplog.text, "the start")
        (tmp_path / "state").unlink()
        wait_until(lambda: answers(load_config(path)), "the socket")
        wait_until(lambda: "socket_recovered" in caplog.text, "the event")
    assert caplog.text.count("cannot listen") == caplog.text.count("socket_failed") == 1


def test_bad_requests_are_answered_and_change_nothing(tmp_path):
    path = write_local_config(tmp_path)
    lines = [b"lock", b"\xff\xfe", b'{"version":2,"command":"lock"}', b"[" * 5000, b"x" * 20_000]
    lines += [b'{"version":1,"command":"lock now"}', b'{"version":1,"command":"\\ud800"}']
    with running(path) as client:
        for line in lines:
            with raw(path) as channel:
                channel.sendall(line + b"\n")
                assert json.loads(channel.recv(4096))["ok"] is False
        assert client.status()["reason"] != "maintenance_lock"


def test_silent_clients_are_bounded_and_dropped(tmp_path):
    path = write_local_config(tmp_path)
    with running(path) as client, ExitStack() as stack:
        silent = [stack.enter_context(raw(path)) for _ in range(3 * server.MAX_CONNECTIONS)]
        heard = [channel.recv(4096) for channel in silent]
        assert any(b"too many" in line for line in heard)
        assert b"" in heard
        wait_until(lambda: client.send("lock").ok, "a free connection")


def test_silent_clients_do_not_keep_a_lock_out(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "_READ_S", 3600)
    path = write_local_config(tmp_path)
    with running(path) as client, ExitStack() as stack:
        for _ in range(server.MAX_CONNECTIONS + 8):
            stack.enter_context(raw(path))
        assert client.send("lock").ok


@pytest.mark.parametrize("command", ['"track"', '"stow"', '"junk"', "null"])
def test_no_flood_turns_a_lock_away(tmp_path, command):
    path = write_local_config(tmp_path)
    line = b'{"version": 1, "command": %s}\n' % command.encode()
    with (
        running(path) as client,
        flooding_socket(socket_path(load_config(path)), line, callers=100) as answers,
    ):
        wait_until(lambda: len(answers) > 500, "the flood")
        assert [client.send("lock").ok for _ in range(20)] == [True] * 20


def test_a_hung_loop_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "_ANSWER_S", 0.05)
    config = load_config(write_local_config(tmp_path))
    listener = server.Server(socket_path(config), lambda *_: None, lambda _: None)
    try:
        result = Client(config).send("stow")
        assert (result.ok, "may still take effect" in result.message) == (False, True)
        with pytest.raises(TrackerError, match="did not answer"):
            Client(config).status()
    finally:
        listener.close()


def test_no_permission_is_said_plainly(tmp_path):
    config = load_config(write_local_config(tmp_path))
    listener = server.Server(socket_path(config), lambda *_: None, lambda _: None)
    user = os.geteuid()
    socket_path(config).chmod(0)
    try:
        os.seteuid(user or 4321)  # Root may open anything.
        with pytest.raises(TrackerError, match=r"no permission.*sudo"):
            Client(config).status()
    finally:
        os.seteuid(user)
        listener.close()
