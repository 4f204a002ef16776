"""The far side of the kernel's simulated GPIO chip: the wires that leave the header."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

FORWARD, REVERSE, ENABLE = 17, 27, 23
MOTOR = (FORWARD, REVERSE, ENABLE)
REED, ENCODER_B = 22, 24
CUPS, EMERGENCY_STOP, SERVO = 16, 26, 12
HARNESS = -1
"""In a recording, this is high while the motor model or a check has the CPU."""

_CHIP = Path("/sys/kernel/config/gpio-sim/header")
_TRACING = Path("/sys/kernel/tracing")
_EVENTS = {
    "gpio/gpio_value": "get == 0",
    "sched/sched_switch": 'prev_comm == "python3" || next_comm == "python3"',
}


def make_chip() -> None:
    """The chip has the label and the size of a Pi 4's."""
    (_CHIP / "bank").mkdir(parents=True)
    (_CHIP / "bank/label").write_text("pinctrl-bcm2711")
    (_CHIP / "bank/num_lines").write_text("58")
    (_CHIP / "live").write_text("1")


@cache
def _chip_name() -> str:
    return (_CHIP / "bank/chip_name").read_text().strip()


@cache
def _attribute(pin: int, name: str) -> int:
    device = (_CHIP / "dev_name").read_text().strip()
    return os.open(f"/sys/devices/platform/{device}/{_chip_name()}/sim_gpio{pin}/{name}", os.O_RDWR)


def device() -> str:
    return f"/dev/{_chip_name()}"


def is_high(pin: int) -> bool:
    return os.pread(_attribute(pin, "value"), 1, 0) == b"1"


def drive(pin: int, high: bool) -> None:
    os.pwrite(_attribute(pin, "pull"), b"pull-up" if high else b"pull-down", 0)


def motor_is_off() -> bool:
    return not any(is_high(pin) for pin in MOTOR)


@contextmanager
def recording() -> Iterator[dict[int, list[tuple[float, float]]]]:
    """A logic analyser. On leaving, each output has the start and the end of its high pulses.

    The times are the kernel's own, from its trace of every write, and on the monotonic clock.
    """
    listing = Path("/sys/kernel/debug/gpio").read_text()
    first = int(re.search(rf"{_chip_name()}: GPIOs (\d+)", listing)[1])
    pulses = defaultdict(list)
    (_TRACING / "trace_clock").write_text("mono")
    (_TRACING / "buffer_size_kb").write_text("8192")
    (_TRACING / "trace").write_text("")
    for event, condition in _EVENTS.items():
        (_TRACING / "events" / event / "filter").write_text(condition)
        (_TRACING / "events" / event / "enable").write_text("1")
    try:
        yield pulses
    finally:
        (_TRACING / "events/enable").write_text("0")
    stats = (_TRACING / "per_cpu/cpu0/stats").read_text()
    assert "\noverrun: 0\n" in stats, "the kernel's trace overflowed"
    rose_at_s = {}
    trace = (_TRACING / "trace").read_text()
    writes = re.findall(r" ([\d.]+): gpio_value: (\d+) set (\d)", trace)
    switches = re.findall(r" ([\d.]+): sched_switch: .* next_comm=(\S+)", trace)
    changes = [(at_s, int(number) - first, level == "1") for at_s, number, level in writes]
    changes += [(at_s, HARNESS, name == "python3") for at_s, name in switches]
    for at_s, pin, high in changes:
        if high:
            rose_at_s.setdefault(pin, float(at_s))
        elif pin in rose_at_s:
            pulses[pin].append((rose_at_s.pop(pin), float(at_s)))
    for pin, at_s in rose_at_s.items():
        pulses[pin].append((at_s, float("inf")))
