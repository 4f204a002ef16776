"""The stored record: what an older one means, what is damage, and when it is written."""

import msgspec
import pytest

from tracker.control.memory import AxisMemory, Memory, OperatorMemory
from tracker.control.memory_saver import MemorySaver
from tracker.simulation.store import MemoryStore

KNOWN = AxisMemory("abc", 10, known=True, range_deg=(9, 11), unseen_deg=3)


def test_a_field_that_an_older_release_left_out_claims_nothing():
    memory = msgspec.convert({"axes": {"tilt": {}}}, Memory)
    axis = msgspec.structs.asdict(memory.axes["tilt"])
    assert (axis.pop("speed_shares"), axis["stroke_deg"], axis["range_deg"]) == ((1, 1), None, None)
    records = [axis.pop("fault"), memory.operator]
    assert not any(value for each in records for value in msgspec.structs.astuple(each))
    assert not any([*axis.values(), memory.short_runs, memory.stowing_s])
    assert memory.wind_hold_s is memory.clock is memory.backend is memory.still_wind is None
    assert msgspec.json.decode(msgspec.json.encode(memory), type=Memory) == memory


@pytest.mark.parametrize(
    ("field", "sound", "damaged"),
    [
        ("cut_moves", [0, 10**9], [-1, 10**9 + 1]),
        ("unseen_deg", [-1e5, 1e5], [-100_001, 100_001]),
        ("slack_deg", [-10, 10], [-10.5, 10.5]),
        ("origin_end", [-1, 1], [-2, 2]),
        ("speed_shares", [(0.1, 2)], [(0, 1), (1, 2.5)]),
    ],
)
def test_a_value_that_no_axis_could_have_is_damage(field, sound, damaged):
    for value in sound:
        assert getattr(msgspec.convert({field: value}, AxisMemory), field) == value
    for value in damaged:
        with pytest.raises(msgspec.ValidationError):
            msgspec.convert({field: value}, AxisMemory)


def saver_of(backend="gpio", is_current=True):
    store = MemoryStore()
    store.save("control", Memory({"tilt": KNOWN}, OperatorMemory(locked=True), backend="gpio"))
    store.is_current = is_current
    return MemorySaver(store, backend), store


def test_another_backends_positions_are_dropped_but_its_lock_is_kept():
    assert saver_of()[0].memory.axes == {"tilt": KNOWN}
    assert saver_of("mock")[0].memory == Memory({}, OperatorMemory(locked=True), backend="mock")


def test_after_a_failed_write_a_position_is_only_a_hint():
    assert saver_of(is_current=False)[0].memory.axes == {"tilt": AxisMemory("abc", 10)}


def test_only_a_change_is_written():
    saver, store = saver_of()
    saved = []
    store.save = lambda name, record: saved.append((name, record.short_runs))
    for short_runs in (1, 1, 2):
        saver.record(Memory(short_runs=short_runs))
    assert saved == [("control", 1), ("control", 2)]


@pytest.mark.parametrize(("urgent", "patience_s"), [(False, 5), (True, 0.3)])
def test_a_slow_disk_delays_each_move_only_so_long(urgent, patience_s):
    saver, store = saver_of()
    for flushed in (lambda: saver.is_safe_to_move(0, urgent), lambda: saver.record(Memory()), int):
        store.is_flushed = False
        assert not saver.is_safe_to_move(0, urgent)
        saver.record(Memory(short_runs=1))
        assert not saver.is_safe_to_move(patience_s - 0.01, urgent)
        assert saver.is_safe_to_move(patience_s, urgent)
        store.is_flushed = True
        flushed()
        store.is_flushed = False
        assert saver.is_safe_to_move(patience_s, urgent) is (flushed is int)
        store.is_flushed = True
        assert saver.is_safe_to_move(0, urgent)
