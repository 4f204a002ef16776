"""The kernel's edge events: put in order, debounced by their timestamps, and checked for gaps."""

import math
import select
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import gpiod

from hal.clock import SystemClock

# The kernel stamps an edge in its interrupt, and queues it from a thread a little later. So only
# after this long are the edges of all lines sure to be in.
_QUEUED_WITHIN_S = 0.001


class Edge(NamedTuple):
    """A change of level. `number` counts a line's edges, including any that the kernel dropped."""

    at_s: float
    number: int
    level: bool


class EdgeFilter:
    """One line's debouncer. A level counts once it has lasted for `debounce_s`."""

    def __init__(
        self,
        level: bool,
        debounce_s: float,
        on_edge: Callable[[float, bool], None],
        on_lost: Callable[[int], None],
    ) -> None:
        self.due_s = math.inf
        """When the newest level will have lasted long enough."""
        self._level = level
        self.debounce_s = debounce_s
        self._on_edge = on_edge
        self._on_lost = on_lost
        self._newest = Edge(-math.inf, 0, level)

    def add(self, edge: Edge) -> None:
        self.settle(edge.at_s)
        if (numbers := (edge.number - self._newest.number) % 2**32) > 1:  # It has 32 bits.
            self._on_lost(numbers - 1)
        self._newest = edge
        if self.debounce_s:
            self.due_s = edge.at_s + self.debounce_s
        else:
            self._on_edge(edge.at_s, edge.level)

    def settle(self, now_s: float) -> None:
        """There has been no further edge until `now_s`."""
        if now_s >= self.due_s:
            self.due_s, newest = math.inf, self._newest
            if newest.level != self._level:
                self._level = newest.level
                self._on_edge(newest.at_s, newest.level)


class EdgeReader:
    """The one thread that reads every input. It sleeps for as long as no line changes."""

    def __init__(self) -> None:
        self._ready = select.epoll()
        self._lines: dict[int, tuple[gpiod.LineRequest, EdgeFilter]] = {}
        self._waiting: list[tuple[Edge, EdgeFilter]] = []
        self._due_s = math.inf
        self._lock = threading.Lock()
        SystemClock().spawn("pin edges", self._step)

    def watch(self, request: gpiod.LineRequest, line: EdgeFilter) -> None:
        with self._lock:
            self._lines[request.fd] = request, line
            self._ready.register(request.fd, select.EPOLLIN)

    def forget(self, request: gpiod.LineRequest) -> None:
        with self._lock:
            if self._lines.pop(request.fd, None):
                self._ready.unregister(request.fd)

    def _step(self) -> float:
        wait_s = self._due_s + _QUEUED_WITHIN_S - time.monotonic()
        self._ready.poll(max(wait_s, 0.0) if wait_s < math.inf else None)
        known_until_s = time.monotonic() - _QUEUED_WITHIN_S
        with self._lock:
            lines = [line for _, line in self._lines.values()]
            for fd, _ in self._ready.poll(0):
                request, line = self._lines[fd]
                self._waiting += [(_edge(each), line) for each in request.read_edge_events()]
        # Each line has its own queue, and quadrature needs the order across two of them.
        edges = sorted(self._waiting, key=lambda each: each[0].at_s)
        self._waiting = [each for each in edges if each[0].at_s > known_until_s]
        for edge, line in edges[: len(edges) - len(self._waiting)]:
            line.add(edge)
        for line in lines:
            line.settle(known_until_s)
        dues_s = [edge.at_s + line.debounce_s for edge, line in self._waiting]
        self._due_s = min([*dues_s, *(line.due_s for line in lines)], default=math.inf)
        return 0.0


@cache
def edge_reader() -> EdgeReader:
    return EdgeReader()


def _edge(event: gpiod.EdgeEvent) -> Edge:
    rising = event.event_type is gpiod.EdgeEvent.Type.RISING_EDGE
    return Edge(event.timestamp_ns / 1e9, event.line_seqno, rising)
