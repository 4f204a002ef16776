"""The service's end of the socket. One thread serves every caller, and waits for none."""

import logging
import math
import selectors
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import msgspec

from tracker.control.commands import MAX_BYTES, Command, CommandError, Result, parse_command
from tracker.errors import TrackerError
from tracker.inbox import Reply
from tracker.local.wire import BUSY, Answer, Question, address_of, line_of
from tracker.parts.supervisor import Fail, start_thread

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 64  # Twice the commands that the loop can owe an answer to.
# JSON may spell each byte of a command with six.
_MAX_QUESTION_BYTES = 6 * MAX_BYTES + 100
_READ_S = 2.0
_ANSWER_S = 10.0
_CLOSE_S = 1.0

Respond = Callable[[bytes], None]
"""Takes the line that answers a caller. It is safe from any thread, and does not block."""


@dataclass
class _Caller:
    """One connection to the socket."""

    until_s: float
    heard: bytes = b""
    has_asked: bool = False
    command: Command | None = None


def _log_failure(error: BaseException) -> None:
    log.error("The local socket failed", exc_info=error)


class Server:
    """The service's Unix socket.

    Listens at `path`. The caller holds `sole_instance`, so a socket found there is stale.

    `submit` and `status` must not wait: each is given a function to call with its answer.
    """

    def __init__(
        self,
        path: Path,
        submit: Callable[[Command, Reply], None],
        status: Callable[[Respond], None],
        fail: Fail = _log_failure,
    ) -> None:
        self._submit = submit
        self._status = status
        self._closing = False
        self._callers: dict[socket.socket, _Caller] = {}
        self._answers: deque[tuple[socket.socket, bytes]] = deque()
        with ExitStack() as stack:
            self._listener = _listen(path, stack)
            self._selector = stack.enter_context(selectors.DefaultSelector())
            self._woken, self._waker = map(stack.enter_context, socket.socketpair())
            self._waker.setblocking(False)
            for channel in (self._listener, self._woken):
                self._selector.register(channel, selectors.EVENT_READ)
            self._resources = stack.pop_all()
        try:
            self._thread = start_thread("local", self._run, fail)
        except RuntimeError:
            self._resources.close()
            raise

    def close(self) -> None:
        """Send the answers that are ready, and stop listening."""
        self._closing = True
        self._wake()
        self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        with self._resources:
            try:
                while not self._closing:
                    self._serve()
                self._send_answers()
            finally:
                for channel in self._callers:
                    channel.close()

    def _serve(self) -> None:
        due_s = min((caller.until_s for caller in self._callers.values()), default=math.inf)
        timeout_s = None if due_s == math.inf else due_s - time.monotonic()
        ready = {key.fileobj for key, _ in self._selector.select(timeout_s)}
        if self._woken in ready:
            self._woken.recv(4096)
        for channel, caller in list(self._callers.items()):
            if channel in ready:
                self._read(channel, caller)
        self._send_answers()
        now_s = time.monotonic()
        for channel, caller in list(self._callers.items()):
            if now_s >= caller.until_s:
                doubt = " The command may still take effect." if caller.command else ""
                silent = f"The control loop did not answer within {_ANSWER_S:g} s.{doubt}"
                self._hang_up(channel, line_of(Answer(False, silent)) if caller.has_asked else b"")
        if self._listener in ready:
            with suppress(BlockingIOError, ConnectionError):
                self._admit(self._listener.accept()[0])

    def _admit(self, channel: socket.socket) -> None:
        """If full, turn away the oldest caller with no command: the new one may bring `lock`."""
        channel.setblocking(False)
        self._callers[channel] = _Caller(time.monotonic() + _READ_S)
        self._selector.register(channel, selectors.EVENT_READ)
        if len(self._callers) > MAX_CONNECTIONS:
            oldest = next(each for each, caller in self._callers.items() if not caller.command)
            self._hang_up(oldest, line_of(BUSY))

    def _read(self, channel: socket.socket, caller: _Caller) -> None:
        try:
            chunk = channel.recv(_MAX_QUESTION_BYTES - len(caller.heard))
        except OSError:
            chunk = b""
        caller.heard += chunk
        if not chunk or b"\n" in chunk or len(caller.heard) >= _MAX_QUESTION_BYTES:
            self._selector.unregister(channel)
            caller.has_asked, caller.until_s = True, time.monotonic() + _ANSWER_S
            self._ask(caller, partial(self._respond, channel))

    def _ask(self, caller: _Caller, respond: Respond) -> None:
        try:
            text = msgspec.json.decode(caller.heard.partition(b"\n")[0], type=Question).command
            caller.command = None if text is None else parse_command(text.encode())
        except CommandError as error:
            respond(line_of(Answer(False, str(error))))
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            message = "The request was not understood. Restart the service if upgraded."
            respond(line_of(Answer(False, message)))
        else:
            if caller.command:
                self._submit(caller.command, partial(_reply, caller.command, respond))
            else:
                self._status(respond)

    def _respond(self, channel: socket.socket, line: bytes) -> None:
        self._answers.append((channel, line))
        self._wake()

    def _wake(self) -> None:
        with suppress(OSError):  # Full means a wake is pending; closed, that none is needed.
            self._waker.send(b"\0")

    def _send_answers(self) -> None:
        while self._answers:
            self._hang_up(*self._answers.popleft())

    def _hang_up(self, channel: socket.socket, line: bytes) -> None:
        if (caller := self._callers.pop(channel, None)) is None:
            return
        if not caller.has_asked:
            self._selector.unregister(channel)
        with channel, suppress(OSError):
            channel.send(line)  # An answer is a few kB, and the socket's buffer is empty.


def _reply(command: Command, respond: Respond, result: Result) -> None:
    respond(line_of(Answer(*result)))
    log.info("Local command %s: %s", command.action, result.message)


def _listen(path: Path, stack: ExitStack) -> socket.socket:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_socket():
            path.unlink()
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        with address_of(path) as address:
            listener.bind(address)
        stack.callback(_remove, path)
        # Nobody can connect before `listen`, so the umask's mode is never in force.
        path.chmod(0o660)
        listener.listen(4 * MAX_CONNECTIONS)
    except OSError as error:
        raise TrackerError(f"cannot listen on {path}: {error.strerror or error}") from None
    listener.setblocking(False)
    return listener


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
