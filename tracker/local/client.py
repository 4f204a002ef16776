"""The owner's end of the socket."""

import socket
import time
from contextlib import suppress

import msgspec

from tracker.config import Config
from tracker.control.commands import Result, parse_command
from tracker.errors import TrackerError
from tracker.local.wire import BUSY, Answer, Question, address_of, line_of, read_line, socket_path
from tracker.status import Status

_PATIENCE_S = 15.0
_BUSY_PAUSE_S = 0.01
_MAX_ANSWER_BYTES = 65_536


class Client:
    """Talks to the service that runs this config. `TrackerError` says why it cannot."""

    def __init__(self, config: Config) -> None:
        self._id = config.id
        self._path = socket_path(config)

    def status(self) -> Status:
        """The status record as of now, with the last published `seq`, `mqtt` and `parts_off`."""
        answer = self._ask(Question(1))
        if answer.status is None:
            raise TrackerError(answer.message)
        return Status(answer.status)

    def send(self, text: str) -> Result:
        """Give a command, as words or JSON. A malformed one raises `InputError`."""
        parse_command(payload := text.encode(errors="replace"))
        answer = self._ask(Question(1, payload.decode()))
        return Result(answer.ok, answer.message)

    def _ask(self, question: Question) -> Answer:
        until_s = time.monotonic() + _PATIENCE_S
        while (answer := self._ask_once(question)) == BUSY and time.monotonic() < until_s:
            time.sleep(_BUSY_PAUSE_S)
        return answer

    def _ask_once(self, question: Question) -> Answer:
        doubt = "" if question.command is None else " The command may still take effect."
        with socket.socket(socket.AF_UNIX) as channel:
            if not self._connect(channel):
                return BUSY
            try:
                # A busy service answers and hangs up without reading.
                with suppress(BrokenPipeError):
                    channel.sendall(line_of(question))
                line = read_line(channel, _MAX_ANSWER_BYTES, _PATIENCE_S)
                return msgspec.json.decode(line, type=Answer)
            except TimeoutError:
                problem = f"did not answer within {_PATIENCE_S:g} s"
            except (OSError, msgspec.MsgspecError):
                problem = "hung up without an answer"
        raise TrackerError(f'tracker "{self._id}" {problem}.{doubt}')

    def _connect(self, channel: socket.socket) -> bool:
        """False if too many others are waiting to be let in."""
        channel.settimeout(_PATIENCE_S)
        try:
            with address_of(self._path) as address:
                channel.connect(address)
        except BlockingIOError:
            return False
        except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
            raise TrackerError(
                f'tracker "{self._id}" is not running: nothing listens on {self._path}. '
                "Start the service, or `solar-tracker run` with the same config."
            ) from None
        except PermissionError:
            raise TrackerError(
                f"no permission to use {self._path}. Use sudo, or join the group that owns it "
                "(solar-tracker, once installed) and log in again."
            ) from None
        except OSError as error:
            raise TrackerError(f"cannot reach {self._path}: {error.strerror or error}") from None
        return True
