"""The loop on the rig and a virtual clock, with a store and outlets that a test may swap."""

from datetime import datetime
from itertools import count

from hal.mock.clock import VirtualClock
from hal.timesources import SystemTime
from tests.support.sim import config_for
from tracker.control.commands import parse_command
from tracker.loop import Loop, Outlets
from tracker.simulation.store import MemoryStore
from tracker.simulation.world import World

MORNING = "2024-06-21T09:00:00-07:00"


class BareLoop:
    """`open_store(clock)` gives the store; `outlets` replace those that collect what comes out."""

    def __init__(self, config=None, open_store=lambda _: MemoryStore(), start=MORNING, **outlets):
        config = config or config_for()
        self.clock = clock = VirtualClock(datetime.fromisoformat(start).timestamp())
        self.world = World(config, clock, outlets.pop("weather", None))
        self.motor = next(iter(self.world.rig.axes.values()))
        self.store = open_store(clock)
        self.records, self.events, self.summaries = [], [], []
        usual = Outlets(
            count(1).__next__, self.records.append, self.events.append, self.summaries.append
        )
        hardware = self.world.rig.open()
        self.loop = Loop(
            config, hardware, clock, SystemTime(clock), self.store, usual._replace(**outlets)
        )

    def run(self, span_s):
        until_s = self.clock.now_s + span_s
        for _ in range(int(span_s * 10) + 1000):
            if self.clock.now_s >= until_s:
                return self
            self.clock.wait(min(self.loop.step(), until_s - self.clock.now_s))
        raise AssertionError("the loop spins")

    def send(self, text):
        """A list that will hold the result."""
        results = []
        self.loop.submit(parse_command(text), results.append)
        return results

    def codes(self, *prefixes):
        return [event["code"] for event in self.events if event["code"].startswith(prefixes)]

    def stows_in_a_gale(self):
        assert abs(self.motor.true_deg) > 20
        self.world.wind_m_s = 25
        self.run(300)
        return abs(self.motor.true_deg) < 1
