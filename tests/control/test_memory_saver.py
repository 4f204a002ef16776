"""A move waits for its record to reach the disk, but only so long."""

import pytest

from tracker.control.memory import AxisMemory, Memory
from tracker.control.memory_saver import MemorySaver
from tracker.simulation.store import MemoryStore


class SlowStore(MemoryStore):
    is_flushed = True

    def save(self, name, record):
        super().save(name, record)
        self.is_flushed = False


def wait_s(saver, store, start_s, urgent):
    """Each tick stores something new, which has landed by the next."""
    for tick in range(1000):
        store.is_flushed = True
        saver.record(Memory({"rotation": AxisMemory("", start_s - tick)}))
        if saver.is_safe_to_move(start_s + 0.05 * tick, urgent):
            break
    return 0.05 * tick


@pytest.mark.parametrize(("urgent", "most_s"), [(False, 5), (True, 0.3)])
def test_a_memory_that_keeps_changing_delays_each_move_only_so_long(urgent, most_s):
    saver = MemorySaver(store := SlowStore(), "mock")
    for start_s in (10, 100):
        assert wait_s(saver, store, start_s, urgent) == pytest.approx(most_s, abs=0.06)
