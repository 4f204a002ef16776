"""Memory, idle CPU and start-up of a real `run` with MQTT, against a script that only imports."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.broker import Mosquitto
from tests.support.service import write_gpio_config

IDLE_S = 60
PEER = "import pvlib, gpiozero, paho.mqtt.client; print(flush=True); input()"


def resident_mb(pid="self"):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_s(pid):
    threads = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9


@contextmanager
def scratch_with_broker():
    with TemporaryDirectory() as name:
        broker = Mosquitto(Path(name))
        broker.start()
        try:
            yield Path(name), broker
        finally:
            broker.stop()


def peer():
    began_s = time.monotonic()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PEER], **pipes) as process:
        process.stdout.readline()
        figures = time.monotonic() - began_s, resident_mb(process.pid)
        process.communicate(b"\n")
    return figures


@contextmanager
def service(config_path):
    """Yields the process and its seconds to READY. It runs as under the unit, on mock pins."""
    folder = config_path.parent
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        (folder / "notify").unlink(missing_ok=True)
        systemd.bind(str(folder / "notify"))
        systemd.settimeout(60)
        env = os.environ | {
            "GPIOZERO_PIN_FACTORY": "mock",
            "NOTIFY_SOCKET": str(folder / "notify"),
            "WATCHDOG_USEC": "10000000",
            "STATE_DIRECTORY": str(folder),
            # An installed package is compiled already, as the peer's are.
            "PYTHONDONTWRITEBYTECODE": "",
        }
        began_s = time.monotonic()
        command = [sys.executable, "-m", "tracker", "run", "-c", config_path]
        with subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) as process:
            try:
                while systemd.recv(1000) != b"READY=1":
                    pass
                yield process, time.monotonic() - began_s
            finally:
                process.terminate()


def measure():
    peer_s, peer_mb = min(peer() for _ in range(5))
    with scratch_with_broker() as (folder, broker):
        path = write_gpio_config(folder, broker.port, speed_deg_s=30)
        # Run time and hidden switches need no rig behind the pins.
        text = path.read_text().replace("min_pin = 5\nmax_pin = 6", "internal = true")
        text = text.replace('"pulses"\npin = 22\npulses_per_deg = 4', '"timed"')
        path.write_text(text.replace("interval_s = 0.2", "interval_s = 10"))
        starts_s = []
        for _ in range(4):
            with service(path) as (_, ready_s):
                starts_s.append(ready_s)
        with service(path) as (process, _):
            time.sleep(15)
            before_s = cpu_s(process.pid)
            time.sleep(IDLE_S)
            share, own_mb = (cpu_s(process.pid) - before_s) / IDLE_S, resident_mb(process.pid)
    own_s = min(starts_s)
    yield f"Resident memory: {own_mb:.1f} MB; the peer {peer_mb:.1f} MB; {own_mb / peer_mb:.1%}"
    yield f"Start to ready: {own_s:.2f} s; the peer's imports {peer_s:.2f} s; {own_s / peer_s:.0%}"
    yield f"Idle CPU: {share:.3%} of a core"
