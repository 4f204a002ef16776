"""Messages for a dashboard, and a plain HTTP client for one."""

import json
from datetime import datetime, timedelta
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlsplit

from tests.support.broker import PATIENCE_S, wait_until
from tracker.dashboard import messages

NOON = datetime.fromisoformat("2025-05-04T12:00:00-06:00")
INFO = {
    "version": 1,
    "mount": "polar",
    "latitude_deg": 39.74,
    "longitude_deg": -105.18,
    "timezone": "America/Denver",
    "axes": {"rotation": {"min_deg": -60, "max_deg": 60, "stow_deg": 0}},
    "wind_stow_m_s": 12,
    "wind_release_m_s": 9,
    "interval_s": 60,
    "commands": True,
}


def status(minute=0, **fields):
    """A healthy polar tracker's record, this many minutes after noon."""
    return {
        "time": (NOON + timedelta(minutes=minute)).isoformat(),
        "seq": 1_000_000 + round(minute * 6),
        "mode": "tracking",
        "reason": "tracking",
        "faults": [],
        "sun_altitude_deg": 63.5,
        "sun_azimuth_deg": 147.0,
        "rotation_setpoint_deg": -14.0,
        "rotation_deg": -13.9,
        "panel_tilt_deg": 41.7,
        "panel_azimuth_deg": 158.8,
        "incidence_deg": 16.2,
        "expected_poa_w_m2": 1000.0,
        "actual_poa_w_m2": 950.0,
        "expected_today_kwh_m2": 5.0,
        "actual_today_kwh_m2": 4.5,
        "wind_m_s": 3.2,
        "diagnosis": "clear",
        **fields,
    }


def record(minute=0, **fields):
    """The same, as the dashboard has read it."""
    return messages.read_record(status(minute, **fields))


class Answer(NamedTuple):
    status: int
    headers: object
    text: str

    def json(self):
        return json.loads(self.text)


def connect(url):
    return HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)


def fetch(url, path, body=None, headers=None):
    connection = connect(url)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())
    finally:
        connection.close()


def send(url, tracker, command, **headers):
    headers = {"Content-Type": "application/json", **headers}
    return fetch(url, f"/api/command?tracker={tracker}", json.dumps(command), headers)


def wait_for_tracker(url, name, predicate=lambda tracker: tracker["link"] == "live"):
    def ready():
        tracker = fetch(url, f"/api/now?tracker={name}").json()["tracker"]
        return tracker if tracker and predicate(tracker) else None

    return wait_until(ready, f"the dashboard's view of {name}")


def wait_for_broker(url):
    wait_until(lambda: fetch(url, "/api/now").json()["broker_problem"] is None, "the subscription")
