"""Turns the signals that end a process into an orderly stop."""

import signal
import socket
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager


@contextmanager
def stop_on_signals(stop: Callable[[], None], *also: signal.Signals) -> Iterator[None]:
    """Turn the signals that end a process into `stop`, so that no motor is left on."""
    ending = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, *also)
    # Ctrl-Z would freeze every thread, with the motor still running.
    freezing = {signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU}.difference(also)
    before = {number: signal.signal(number, lambda *_: stop()) for number in ending}
    before |= {number: signal.signal(number, signal.SIG_IGN) for number in freezing}
    try:
        with _relayed(ending, stop):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _relayed(numbers: Collection[int], stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` from a thread as well.

    Python's handlers wait for the main thread, which sleeps on through a signal that lands on
    another thread, or just before the sleep begins.
    """
    reader, writer = socket.socketpair()

    def relay() -> None:
        with reader:
            while heard := reader.recv(64):
                if any(number in numbers for number in heard):
                    stop()

    with writer:
        writer.setblocking(False)
        threading.Thread(target=relay, name="signals", daemon=True).start()
        before = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
