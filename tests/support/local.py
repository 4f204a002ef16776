"""The service in a thread, on the mock rig, with no broker."""

import threading
from contextlib import contextmanager

from tests.support.broker import PATIENCE_S, wait_until
from tests.support.cli import write_config
from tracker.config import load_config
from tracker.errors import TrackerError
from tracker.local import Client
from tracker.service import Service

_TABLES = """
[hardware]
backend = "mock"
[storage]
directory = "{state}"
[axes.rotation.drive]
speed_deg_s = 30
[mqtt]
enabled = false
interval_s = 3600
"""


def write_local_config(folder, state="state"):
    return write_config(folder, extra=_TABLES.format(state=state))


def answers(config):
    try:
        return Client(config).status()
    except TrackerError:
        return None


@contextmanager
def running(path, wait=True):
    config = load_config(path)
    service = Service(config)
    thread = threading.Thread(target=service.run, daemon=True)
    thread.start()
    try:
        if wait:
            wait_until(lambda: answers(config), "the service's socket")
        yield Client(config)
    finally:
        service.stop()
        thread.join(PATIENCE_S)
    assert not thread.is_alive()
