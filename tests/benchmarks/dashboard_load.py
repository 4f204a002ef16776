"""Does the dashboard keep up with a fleet? Runs it and Mosquitto on loopback, for a bounded time.

python -m tests.benchmarks.dashboard_load [--trackers 500] [--interval 10] [--seconds 60]
"""

import argparse
import json
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from http.client import HTTPException
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.broker import MOSQUITTO, Mosquitto, wait_until
from tests.support.dashboard import INFO, connect, fetch, status, wait_for_broker
from tracker.dashboard.messages import COLUMNS

FILLER = {
    name: 123.4 for name, field, _ in COLUMNS if field.kind.type is float and "_deg" not in name
}


def watch(url, delays_s):
    """Be an open fleet page, and note how old each record is when it shows."""
    with closing(connect(url)) as connection, suppress(OSError, HTTPException):
        connection.request("GET", "/api/stream")
        for line in connection.getresponse():
            cards = json.loads(line[5:])["trackers"] if line.startswith(b"data:") else []
            stamps = (datetime.fromisoformat(c["record"]["time"]) for c in cards if c["record"])
            delays_s.extend(time.time() - stamp.timestamp() for stamp in stamps)


def publish(client, trackers, interval_s, seconds):
    """Each record goes to `state` and `telemetry`, as a tracker's does. Returns their number."""
    began_s, count = time.monotonic(), int(trackers * seconds / interval_s)
    for index in range(count):
        time.sleep(max(began_s + index * interval_s / trackers - time.monotonic(), 0))
        topic = f"solar-tracker/row-{index % trackers}"
        if index < trackers:
            client.publish(f"{topic}/info", json.dumps(INFO | {"interval_s": interval_s}), 1, True)
        payload = json.dumps(status(time=datetime.now(UTC).isoformat(), seq=index, **FILLER))
        client.publish(f"{topic}/state", payload, 1, True)
        client.publish(f"{topic}/telemetry", payload, 1)
    return count


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def stored(url):
    fetch(url, "/api/events?tracker=row-0")  # A question makes it write what is waiting.
    return int(re.search(r"stored_records_total (\d+)", fetch(url, "/metrics").text)[1])


def measure(trackers, interval_s, seconds):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker, history = Mosquitto(folder), folder / "history.sqlite"
        stack.callback(broker.stop)
        broker.start()
        command = [sys.executable, "-m", "tracker", "dashboard", "--port", "0"]
        command += ["--broker", f"{broker.host}:{broker.port}", "--history", history]
        process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(process.terminate)
        wait_for_broker(url := process.stdout.readline().strip())
        client = Client(CallbackAPIVersion.VERSION2)
        client.connect(broker.host, broker.port)
        client.loop_start()
        stack.callback(client.disconnect)
        delays_s = []
        threading.Thread(target=watch, args=(url, delays_s), daemon=True).start()

        before_s, began_s = cpu_s(process.pid), time.monotonic()
        sent = publish(client, trackers, interval_s, seconds)
        share = (cpu_s(process.pid) - before_s) / (time.monotonic() - began_s)
        with suppress(AssertionError):  # A shortfall shows in the figures.
            wait_until(lambda: len(delays_s) >= sent and stored(url) >= sent, timeout_s=5)
        memory = Path(f"/proc/{process.pid}/status").read_text()
        figures = {
            "records_sent": sent,
            "records_stored": stored(url),
            "records_shown": len(delays_s),
            "delay_median_s": round(median(delays_s), 2),
            "delay_worst_s": round(max(delays_s), 2),
            "cpu_percent_of_a_core": round(100 * share, 1),
            "peak_memory_mb": round(int(re.search(r"VmHWM:\s*(\d+)", memory)[1]) * 1024 / 1e6),
        }
        process.terminate()
        process.wait(30)
        return figures | {"history_bytes_a_record": round(history.stat().st_size / sent)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trackers", type=int, default=500)
    parser.add_argument("--interval", type=float, default=10)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    if MOSQUITTO is None:
        sys.exit("Mosquitto is not installed")
    result = measure(options.trackers, options.interval, options.seconds)
    print(json.dumps(result, indent=2))
    kept_up = result["records_stored"] == result["records_sent"]
    sys.exit(0 if kept_up and result["delay_worst_s"] < options.interval else 1)
