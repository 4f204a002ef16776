"""An MQTT broker inside this process, so that the demo needs none installed."""

import asyncio
import logging
import socket
import threading
import warnings
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Self

from tracker.errors import TrackerError
from tracker.system.extras import require_extra

_START_S = 30.0
_STOP_S = 2.0


class EmbeddedBroker:
    """An amqtt broker on loopback while the `with` block lasts. Port 0 picks a free one."""

    host = "127.0.0.1"

    def __init__(self, port: int = 0) -> None:
        require_extra("demo", "amqtt")
        self.port = port
        self._thread: threading.Thread | None = None
        self._stop: Future[None] = Future()

    def __enter__(self) -> Self:
        # amqtt logs a traceback whenever a client leaves abruptly.
        for name in ("amqtt", "transitions"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.port = self.port or free_port()
        self._stop = Future()
        started: Future[None] = Future()
        self._thread = threading.Thread(
            target=self._run, args=(started,), name="broker", daemon=True
        )
        self._thread.start()
        try:
            started.result(_START_S)
        except Exception as error:
            self.__exit__()
            cause = str(error.__cause__ or error) or "timed out"
            raise TrackerError(
                f"the embedded MQTT broker could not start on port {self.port}: {cause}"
            ) from error
        return self

    def __exit__(self, *exception: object) -> None:
        if self._thread is not None:
            self._stop.set_result(None)
            self._thread.join(2 * _STOP_S)
            self._thread = None

    def _run(self, started: Future[None]) -> None:
        asyncio.run(self._serve(started))

    async def _serve(self, started: Future[None]) -> None:
        asyncio.get_running_loop().set_exception_handler(_log_quietly)
        try:
            broker = self._build()
            await broker.start()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(None)
        await asyncio.wrap_future(self._stop)
        with suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), _STOP_S)

    def _build(self) -> Any:
        from amqtt.broker import Broker

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            return Broker(
                {
                    "listeners": {"default": {"type": "tcp", "bind": f"{self.host}:{self.port}"}},
                    "plugins": {
                        "amqtt.plugins.authentication.AnonymousAuthPlugin": {
                            "allow_anonymous": True
                        }
                    },
                }
            )


def free_port() -> int:
    """A loopback port that nothing uses at this moment."""
    with socket.socket() as probe:
        probe.bind((EmbeddedBroker.host, 0))
        return int(probe.getsockname()[1])


def _log_quietly(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    logging.getLogger(__name__).debug("%s", context["message"], exc_info=context.get("exception"))
