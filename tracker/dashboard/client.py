"""The dashboard's link to the broker, on a thread of its own."""

import json
import logging
import secrets
import threading
from collections.abc import Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from tracker.config.mqtt import MqttSettings
from tracker.dashboard import messages
from tracker.dashboard.fleet import Fleet
from tracker.dashboard.guard import RefusedError
from tracker.dashboard.messages import Fields
from tracker.mqtt.security import secure

log = logging.getLogger(__name__)

# The broker queues only QoS 1 while the dashboard is away. A queued state would pass for fresh.
_TOPICS = {"availability": 0, "info": 0, "summary": 0, "state": 0, "command/result": 0}
_TOPICS |= {"telemetry": 1, "event": 1}
_KEEPALIVE_S = 15
_FIRST_RETRY_S = 0.25
_LAST_RETRY_S = 4.0
_CLOSE_S = 2.0
_MAX_WAITING_COMMANDS = 32


class BrokerClient:
    """The dashboard's MQTT client.

    Feeds the fleet and sends commands. A `session` name has the broker queue what is missed.
    """

    def __init__(self, settings: MqttSettings, fleet: Fleet, session: str | None) -> None:
        self._settings = settings
        self._fleet = fleet
        self._refusal: str | None = None
        self._failed = False
        self._retry_s = _FIRST_RETRY_S
        self._waiting: dict[tuple[str, str], Future[Fields]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="dashboard-mqtt", daemon=True)
        self._client = client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"dashboard-{session or secrets.token_hex(6)}",
            clean_session=session is None,
        )
        secure(client, settings)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        # With this set, paho leaves all writing to the thread that runs its loop.
        client.on_socket_register_write = lambda *_: None

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._client.disconnect()
        self._thread.join(_CLOSE_S)  # A name look-up cannot be interrupted.

    @contextmanager
    def command(self, name: str, fields: Fields) -> Iterator[Future[Fields]]:
        """Send a command now or never, and listen for its result while the block lasts."""
        if len(self._waiting) >= _MAX_WAITING_COMMANDS:
            raise RefusedError(429, "Not sent: too many commands are waiting for an answer.")
        key = (name, f"dashboard-{secrets.token_hex(8)}")
        self._waiting[key] = result = Future[Fields]()
        try:
            topic = f"{self._settings.prefix}/{name}/command"
            # QoS 0: a copy sent again after an outage would move machinery with nobody watching.
            payload = json.dumps({**fields, "id": key[1]})
            if self._fleet.broker_problem or self._client.publish(topic, payload, qos=0).rc:
                raise RefusedError(503, "Not sent: the dashboard has no link to the broker.")
            yield result
        finally:
            del self._waiting[key]

    def _run(self) -> None:
        while not self._closing.is_set():
            self._refusal = None
            try:
                self._client.connect(self._settings.host, self._settings.port, _KEEPALIVE_S)
                while self._client.loop(1.0) == MQTTErrorCode.MQTT_ERR_SUCCESS:
                    if self._closing.is_set():
                        self._client.disconnect()
                problem = self._refusal or "the connection was closed or timed out"
            except Exception as error:  # paho raises many kinds at a peer that is no broker.
                problem = getattr(error, "strerror", None) or str(error) or type(error).__name__
            self._report(problem)
            self._closing.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)

    def _report(self, problem: str) -> None:
        if problem != self._fleet.broker_problem and not self._closing.is_set():
            address = f"{self._settings.host}:{self._settings.port}"
            log.warning("No link to the MQTT broker %s: %s. Retrying", address, problem)
        self._fleet.broker_problem = problem

    def _on_connect(
        self, client: Client, data: object, flags: object, reason: ReasonCode, _: object
    ) -> None:
        if reason.is_failure:
            self._refusal = f"the broker refused the login ({reason})"
        else:
            client.subscribe([(f"{self._settings.prefix}/+/{t}", q) for t, q in _TOPICS.items()])

    def _on_subscribe(
        self, client: Client, data: object, message_id: int, reasons: list[ReasonCode], _: object
    ) -> None:
        if all(reason.is_failure for reason in reasons):
            self._report("the broker refused the subscriptions; check its access list")
            return
        log.info("Listening to the MQTT broker %s:%d", self._settings.host, self._settings.port)
        self._retry_s = _FIRST_RETRY_S
        self._fleet.broker_problem = None

    def _on_message(self, client: Client, data: object, message: MQTTMessage) -> None:
        try:
            self._deliver(message)
        except Exception:  # One tracker's message must not cost the link to them all.
            if not self._failed:
                log.exception("Could not handle an MQTT message")
            self._failed = True

    def _deliver(self, message: MQTTMessage) -> None:
        name, _, topic = message.topic.removeprefix(f"{self._settings.prefix}/").partition("/")
        payload = bytes(message.payload)
        if topic != "command/result":
            self._fleet.take(name, topic, payload, bool(message.retain))
            return
        fields = messages.decode(payload) or {}
        if result := self._waiting.get((name, str(fields.get("id")))):
            with suppress(InvalidStateError):  # Answered twice, or too late.
                result.set_result(messages.read_result(fields))
