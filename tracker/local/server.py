"""The service's end of the socket. All of its waiting is done on threads of its own."""

import logging
import queue
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from tracker.control.commands import MAX_BYTES, Command, CommandError, Result, parse_command
from tracker.local.wire import Answer, Question, address_of, read_line, write_line
from tracker.loop import Reply
from tracker.status import Record

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 8
# JSON may spell each byte of a command with six.
_MAX_QUESTION_BYTES = 6 * MAX_BYTES + 100
_READ_S = 2.0
_ANSWER_S = 10.0
_RETRY_S = 30.0
_CLOSE_S = 1.0


class Server:
    """Listens at `path`. The caller holds `sole_instance`, so a socket found there is stale.

    `status` is called on a connection's thread. It may wait, and gives None if the loop is silent.
    """

    def __init__(
        self,
        path: Path,
        submit: Callable[[Command, Reply], None],
        status: Callable[[float], Record | None],
    ) -> None:
        self._path = path
        self._submit = submit
        self._status = status
        self._closed = threading.Event()
        self._workers: list[threading.Thread] = []
        self._warned = False
        self._listener = self._listen()
        self._thread = threading.Thread(target=self._run, name="local", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop listening, and give the answers under way a moment to go out."""
        self._closed.set()
        if listener := self._listener:
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)  # Ends the accept.
            with suppress(OSError):
                self._path.unlink()
        self._thread.join(_CLOSE_S)

    def _listen(self) -> socket.socket | None:
        listener = None
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._path.is_socket():
                self._path.unlink()
            listener = socket.socket(socket.AF_UNIX)
            with address_of(self._path) as address:
                listener.bind(address)
            # Nobody can connect before `listen`, so the umask's mode is never in force.
            self._path.chmod(0o660)
            listener.listen(4 * MAX_CONNECTIONS)
        except OSError as error:
            if listener:
                listener.close()
            if not self._warned:
                self._warned = True
                log.warning(
                    "Cannot listen on %s: %s. Tracking goes on, but `status` and `send` will not "
                    "work until that is mended.",
                    self._path,
                    error.strerror or error,
                )
            return None
        return listener

    def _run(self) -> None:
        while self._listener is None:
            if self._closed.wait(_RETRY_S):
                return
            self._listener = self._listen()
        with self._listener as listener:
            while not self._closed.is_set():
                try:
                    self._admit(listener.accept()[0])
                except (OSError, RuntimeError):  # Closed, or out of files or threads for now.
                    self._closed.wait(1.0)
        for worker in self._workers:
            worker.join(_CLOSE_S)

    def _admit(self, channel: socket.socket) -> None:
        self._workers = [worker for worker in self._workers if worker.is_alive()]
        if len(self._workers) >= MAX_CONNECTIONS:
            with channel, suppress(OSError):
                channel.setblocking(False)
                write_line(channel, Answer(False, "Refused: too many connections. Try again."))
            return
        worker = threading.Thread(target=self._serve, args=(channel,), name="local", daemon=True)
        worker.start()
        self._workers.append(worker)

    def _serve(self, channel: socket.socket) -> None:
        with channel, suppress(OSError):
            answer = self._answer(read_line(channel, _MAX_QUESTION_BYTES, _READ_S))
            channel.settimeout(_READ_S)
            write_line(channel, answer)

    def _answer(self, line: bytes) -> Answer:
        try:
            text = msgspec.json.decode(line, type=Question).command
            command = None if text is None else parse_command(text.encode())
        except CommandError as error:
            return Answer(False, str(error))
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            return Answer(False, "The request was not understood. Restart the service if upgraded.")
        silent = f"The control loop did not answer within {_ANSWER_S:g} s."
        if command is None:
            record = self._status(_ANSWER_S)
            return Answer(True, status=record) if record else Answer(False, silent)
        results: queue.SimpleQueue[Result] = queue.SimpleQueue()
        self._submit(command, results.put)
        try:
            result = results.get(timeout=_ANSWER_S)
        except queue.Empty:
            result = Result(False, f"{silent} The command may still take effect.")
        log.info("Local command %s: %s", command.action, result.message)
        return Answer(*result)
