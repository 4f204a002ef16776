"""How long a gust, `stop` and `lock` take to get through behind a flood of commands.

The service is a process of its own on the mock rig, with a real Mosquitto. The clock starts when
the broker has taken the whole flood. It stops when a subscriber sees the new state or the answer.
"""

import subprocess
import sys
import time
from contextlib import contextmanager
from statistics import median

from tests.benchmarks.footprint import scratch_with_broker
from tests.support.broker import Subscriber, wait_until
from tests.support.cli import write_config
from tests.support.flood import flood_broker, flooding_socket
from tracker import TrackerError, load_config
from tracker.local import Client
from tracker.local.wire import socket_path

COUNT = 100_000
TRIALS = 5
LOCAL_TRIALS = 50
BASE, WIND = "solar-tracker/tracker", "weather/wind"
TABLES = """
[hardware]
backend = "mock"
[storage]
directory = "state"
[sensors.wind]
type = "mqtt"
topic = "weather/wind"
[mqtt]
host = "127.0.0.1"
port = {port}
commands = {commands}
"""
FLOODS = {
    "no flood": [],
    "junk": [b"junk %d" % n for n in range(COUNT)],
    "1 kB junk": [b"x" * 1000] * COUNT,
    "track": [b'{"action": "track", "id": %d}' % n for n in range(COUNT)],
    "stow": [b'{"action": "stow", "id": %d}' % n for n in range(COUNT)],
}


@contextmanager
def service(commands):
    with scratch_with_broker() as (folder, broker):
        tables = TABLES.format(port=broker.port, commands=str(commands).lower())
        path = write_config(folder, extra=tables)
        command = [sys.executable, "-m", "tracker", "run", "-c", path]
        with (
            Subscriber(broker.port, f"{BASE}/state") as states,
            Subscriber(broker.port, f"{BASE}/command/result") as results,
            subprocess.Popen(command, stderr=subprocess.DEVNULL) as process,
        ):
            try:
                states.wait_for("#")
                time.sleep(0.5)  # For the subscriptions.
                yield load_config(path), states, results
            finally:
                process.terminate()


def delay_s(commands, flood, word):
    with service(commands) as (config, states, results):
        flood_broker(config.mqtt.port, f"{BASE}/command", flood)
        if word == "gust":
            watcher, topic, payload, sign = states, WIND, "25", b'"reason":"wind"'
        else:
            watcher, topic, payload, sign = results, f"{BASE}/command", f"{word} id=mine", b"mine"
        began_s = time.monotonic()
        watcher.flood(topic, [payload])
        while not any(sign in message.payload for message in watcher.messages[-100:]):
            if time.monotonic() > began_s + 30:
                return float("inf")
            time.sleep(0.002)
        return time.monotonic() - began_s


def local_locks(line):
    """The seconds that each `lock` took, of those that got through."""
    times_s = []
    with service(False) as (config, _, _), flooding_socket(socket_path(config), line) as answers:
        wait_until(lambda: len(answers) > 1000, "the flood")
        for _ in range(LOCAL_TRIALS):
            began_s = time.monotonic()
            try:
                if Client(config).send("lock").ok:
                    times_s.append(time.monotonic() - began_s)
            except TrackerError:
                continue
    return times_s


def figures(times_s):
    return f"median {median(times_s) * 1e3:.0f} ms; worst {max(times_s) * 1e3:.0f} ms"


def measure():
    cases = [(False, "no flood", "gust"), (False, "junk", "gust")]
    cases += [(True, name, "gust") for name in ("junk", "track", "stow")]
    cases += [(True, name, "stop") for name in FLOODS] + [(True, "track", "lock")]
    for commands, name, word in cases:
        times_s = [delay_s(commands, FLOODS[name], word) for _ in range(TRIALS)]
        yield f"{word} behind {name}, commands {'on' if commands else 'off'}: {figures(times_s)}"
    times_s = local_locks(b'{"version": 1, "command": "track"}\n')
    yield (
        f"lock on the socket, among 32 callers who send track: {len(times_s)} of {LOCAL_TRIALS} "
        f"got through{'; ' + figures(times_s) if times_s else ''}"
    )
