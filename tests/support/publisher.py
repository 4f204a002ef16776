"""The service's MQTT side alone: a real `Publisher`, state file and spool, with no control loop."""

from hal.clock import SystemClock
from tests.support.broker import HOST, wait_until
from tests.support.sim import config_for
from tracker.control.commands import Result
from tracker.mqtt.publisher import Publisher
from tracker.storage.database import StateFile

AVAILABILITY, STATE, TELEMETRY, EVENT, INFO, SUMMARY, COMMAND, RESULT = (
    f"solar-tracker/roof/{name}"
    for name in "availability state telemetry event info summary command command/result".split()  # noqa: SIM905
)


class Station:
    """Opened but not started. It accepts every command, and keeps them in `commands`."""

    def __init__(self, folder, port, mount="polar", tables=None, **mqtt):
        self.config = config_for(
            mount,
            id="roof",
            storage={"directory": str(folder)},
            mqtt={"host": HOST, "port": port, **mqtt},
            **(tables or {}),
        )
        self.events, self.commands = [], []
        clock = SystemClock()
        self.publisher = Publisher(self.config, clock, self.events.append)
        self._store = StateFile(folder / "roof.sqlite", clock, self.events.append)
        self.outlets = self.publisher.open(self._store)
        self.health = self.publisher.health
        self._closed = False

    def start(self):
        self.publisher.start(self._submit)
        return self

    def connect(self):
        self.start()
        wait_until(lambda: self.health()["connected"], "the link")
        return self

    def record(self, count=1, **fields):
        """Make status records, and return the last one's `seq`."""
        for _ in range(count):
            seq = self.outlets.next_seq()
            self.outlets.status({"seq": seq, **fields})
        return seq

    def problem(self):
        return wait_until(lambda: self.health()["problem"], "a problem")

    def drain(self):
        wait_until(lambda: self.health()["spooled"] == 0, "the spool to empty")

    def close(self):
        if not self._closed:
            self._closed = True
            self.publisher.close()
            self._store.close()

    def _submit(self, command, reply):
        self.commands.append(command)
        reply(Result(True, "Done."))


def says(word):
    return lambda message: message.payload == word


def has_seq(seq):
    return lambda message: message.json()["seq"] == seq


def numbers(subscriber, topic=TELEMETRY):
    return [message.json()["seq"] for message in subscriber.on(topic)]
