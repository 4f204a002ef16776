"""A backlog of numbered records."""

import json

from tracker.spool.backlog import Backlog


class Harness:
    """A backlog in a folder. Opening it again without `close` is what SIGKILL does."""

    def __init__(self, folder, capacity=200, staging=None):
        self.folder, self.capacity, self.staging, self.seq = folder, capacity, staging, 0
        self.open()

    def open(self):
        self.events = []
        self.backlog = Backlog(self.folder, self.capacity, self.events.append, self.staging)
        return self.backlog

    def add(self, count):
        for _ in range(count):
            self.seq += 1
            self.backlog.append("telemetry", b'{"seq":%d}' % self.seq)

    def read(self):
        return [json.loads(entry.payload)["seq"] for entry in iter(self.backlog.read, None)]

    def files(self):
        return sorted(self.folder.glob("*.spool"))

    @property
    def codes(self):
        return [event.code for event in self.events]


def span(first, last):
    return list(range(first, last + 1))
