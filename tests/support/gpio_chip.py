"""A model of the kernel's GPIO device, under gpiod's own classes. The threads above it are real.

It follows Linux's gpiolib-cdev.c: a line has one holder, edges are stamped and numbered, and a full
queue drops its oldest. `make vm-test` checks the same code on a real kernel.
"""

import errno
import os
import struct
import threading
import time
from collections import defaultdict, deque
from types import SimpleNamespace

import gpiod
from gpiod.line import Direction, Edge, Value

# _IOWR(0xB4, 0x0F, struct gpio_v2_line_values), from linux/gpio.h.
SET_VALUES = 3 << 30 | 16 << 16 | 0xB4 << 8 | 0x0F


class Kernel:
    def __init__(self):
        self.labels = {"gpiochip0": "pinctrl-bcm2711"}
        self.levels = defaultdict(lambda: True)
        self.shorted = {}
        self.writes = []
        """(time, line, level), for every write."""
        self.settings, self.holders, self.requests = {}, {}, {}
        self.before_write = lambda number, level: None
        self.lock = threading.RLock()

    def open(self, path):
        label = self.labels[os.path.basename(path)]  # noqa: PTH119
        if isinstance(label, OSError):
            raise label
        return _Chip(self, label)

    def ioctl(self, fd, request, data):
        bits, mask = struct.unpack("QQ", data)
        assert (request.value, mask) == (SET_VALUES, 1)
        (number,) = (number for number, each in self.requests.items() if each.fd == fd)
        self.write(number, bool(bits))
        return 0

    def write(self, number, level):
        self.before_write(number, level)
        self.levels[number] = level
        self.writes.append((time.monotonic(), number, level))

    def written(self, number):
        return [level for _, line, level in self.writes if line == number]

    def pulses_s(self, number):
        """How long the line was high, each time."""
        widths_s, rose_s = [], None
        for at_s, line, level in list(self.writes):
            if line == number and level:
                rose_s = rose_s or at_s
            elif line == number and rose_s:
                widths_s.append(at_s - rose_s)
                rose_s = None
        return widths_s

    def play(self, edges):
        """Deliver (seconds, line, level) all at once, as to a reader that had been held up."""
        start_s = time.monotonic() - edges[-1][0]
        with self.lock:
            for at_s, number, level in edges:
                self.levels[number] = level
                self.requests[number].interrupt(start_s + at_s, level)
            for number in {number for _, number, _ in edges}:
                self.requests[number].signal()


class _Chip:
    def __init__(self, kernel, label):
        self._kernel, self.label = kernel, label

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        pass

    def get_info(self):
        return self

    def get_line_info(self, number):
        return SimpleNamespace(consumer=self._kernel.holders[number])

    def request_lines(self, config, consumer, event_buffer_size):
        kernel, ((number, settings),) = self._kernel, config.items()
        if number in kernel.holders:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        kernel.holders[number], kernel.settings[number] = consumer, settings
        if settings.direction is Direction.OUTPUT:
            kernel.write(number, settings.output_value is Value.ACTIVE)
        kernel.requests[number] = _Request(kernel, number, min(event_buffer_size, 1024))
        return kernel.requests[number]


class _Request:
    def __init__(self, kernel, number, size):
        self._kernel, self._number, self._count = kernel, number, 0
        self._queue = deque(maxlen=size)
        self.fd = os.eventfd(0)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.release()

    def release(self):
        os.close(self.fd)
        del self._kernel.holders[self._number], self._kernel.requests[self._number]

    def get_value(self, number):
        return Value(int(self._kernel.shorted.get(number, self._kernel.levels[number])))

    def set_value(self, number, value):
        assert self._kernel.requests[number] is self
        self._kernel.write(number, value is Value.ACTIVE)

    def interrupt(self, at_s, level):
        watched = self._kernel.settings[self._number].edge_detection
        if watched in (Edge.BOTH, Edge.RISING if level else Edge.FALLING):
            self._count += 1
            types = gpiod.EdgeEvent.Type
            kind = (types.RISING_EDGE if level else types.FALLING_EDGE).value
            stamp_ns = round(at_s * 1e9)
            self._queue.append(
                gpiod.EdgeEvent(kind, stamp_ns, self._number, self._count, self._count)
            )

    def signal(self):
        os.eventfd_write(self.fd, 1)

    def read_edge_events(self):
        with self._kernel.lock:
            os.eventfd_read(self.fd)
            return [self._queue.popleft() for _ in range(len(self._queue))]
