"""The messages that the broker has yet to acknowledge, in segment files. For one thread."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec

from tracker.control.events import Emit, Event
from tracker.spool.completeness import CompletenessMarker
from tracker.spool.segment import NewerFormatError, Reader, Segment, Writer, find_segments
from tracker.storage.ownership import ownership_remedy

TELEMETRY = "telemetry"
MEMORY_SEGMENTS = 20
_SEGMENT_MESSAGES = 360
_COUNTERS_TOPIC = "#"  # No message can have this topic.
_UNDECODABLE = (msgspec.MsgspecError, UnicodeError, RecursionError)

_Count = Annotated[int, msgspec.Meta(ge=0, le=2**53)]  # What any reader of JSON holds exactly.


class Entry(NamedTuple):
    """A message, with its place in the backlog."""

    number: int
    topic: str
    payload: bytes


class Counters(msgspec.Struct):
    """The backlog's counters. They share the messages' disk pages, so cost no extra writes."""

    delivered: int = 0
    """No message with a lower number is still to be sent."""
    seq: _Count | None = None
    dropped: _Count = 0
    reported: _Count = 0
    """How many of the dropped messages an event has told of."""


class _Numbered(msgspec.Struct):
    """The one field of a telemetry record that the spool reads."""

    seq: _Count | None = None


class PreviousRun(NamedTuple):
    """The end of the last run, as the files show it."""

    seq: int | None = None
    complete: bool = True
    """No later `seq` can have been published."""


class Backlog:
    """A queue on disk of at least the newest `capacity` messages. On a bad disk, it uses memory.

    With a `staging` folder in RAM, messages go there first, and reach the disk only if they are
    still undelivered at the next `sync`.
    """

    def __init__(
        self, directory: Path, capacity: int, emit: Emit, staging: Path | None = None
    ) -> None:
        self.counters = Counters()
        self.previous_run = PreviousRun(None, False)
        self.problem: str | None = None
        self._directory = directory
        self._staging = staging or directory
        self._marker = CompletenessMarker(directory, self._staging)
        self._marker_is_set = False
        self._capacity = capacity
        self._segment_messages = min(max(capacity // 20, 10), _SEGMENT_MESSAGES)
        self._emit = emit
        self._segments: list[Segment] = []
        self._newest_record: bytes | None = None
        self._read_failed = False
        try:
            self._recover()
        except (OSError, NewerFormatError) as error:
            self._read_failed = True  # Files that could not be read are never overwritten.
            self._segments, self.counters = [], Counters()
            self._fail(error)
        self.position = self.counters.delivered
        """The number of the next message to read."""
        self._reading: tuple[Segment, Iterator[Entry | None]] | None = None
        self._begin_segment()
        self._save()

    def count_from(self, number: int) -> int:
        """How many messages have this number or a higher one."""
        return sum(segment.count_from(number) for segment in self._segments)

    @property
    def end(self) -> int:
        """The number that the next message will get."""
        return self._writer.segment.end

    @property
    def needs_sync(self) -> bool:
        """False once the broker has every message that a power cut could lose."""
        return self._staging == self._directory or self.counters.delivered < self.end

    def holds(self, number: int) -> bool:
        return any(segment.first <= number < segment.end for segment in self._segments)

    def append(self, topic: str, payload: bytes) -> None:
        """Hand a message to the operating system."""
        if self._writer.segment.count >= self._segment_messages:
            self._sync_files()
            self._begin_segment()
            self._trim()
            self._save()
        self._write(topic, payload)
        self._writer.segment.count += 1
        if topic == TELEMETRY:
            self._newest_record = payload

    def read(self) -> Entry | None:
        """The next message, if there is one. Damaged ones are counted and skipped."""
        while self.position < self.end:
            segment = next(s for s in self._segments if s.count_from(self.position))
            self.position = max(self.position, segment.first)
            if self._reading is None or self._reading[0] is not segment:
                self._reading = segment, _entries(segment)
            entry = next(self._reading[1])
            if entry is None:
                self._skip_damage(segment)
            elif entry.number == self.position:
                self.position += 1
                return entry
        return None

    def acknowledge(self, delivered: int) -> None:
        """Forget every message with a number below `delivered`."""
        self.counters.delivered = max(self.counters.delivered, delivered)
        if not self.needs_sync and self._writer.segment.copy:
            self._begin_segment()  # The outage is over, and a power cut must not repeat its end.
            self._save()
        while len(self._segments) > 1 and self._segments[0].end <= self.counters.delivered:
            # The newest file stays, even while the disk is failing: it knows `seq`.
            if self._segments[0].unsaved is None and self._segments[1].unsaved is not None:
                break
            self._segments.pop(0).remove()

    def write_counters(self) -> None:
        """Note the counters, if they have changed."""
        if self.counters != self._written_counters:
            self._write(_COUNTERS_TOPIC, self._encode_counters())

    def sync(self) -> None:
        """Make all that was written survive a power cut."""
        self._sync_files()
        self._save(durably=True)

    def close(self) -> None:
        self.write_counters()
        self.sync()
        if not self.problem:
            self._marker.close()

    def _sync_files(self) -> None:
        try:
            self._writer.segment.sync()
        except OSError as error:
            self._fail(error)
            self._begin_segment()

    def _save(self, *, durably: bool = False) -> None:
        """Make files of what is only in memory, and put staged ones on the disk if `durably`."""
        if self._read_failed:
            return
        folder = self._directory if durably or self.problem else self._staging
        try:
            for segment in self._segments:
                if not (segment.is_in(folder) or segment.is_in(self._directory)):
                    # The live one stays in RAM, or each message would be a write to the disk.
                    stays = segment is self._writer.segment and folder != self._staging
                    segment.save(folder, as_copy=stays)
            if not self._marker_is_set:
                self._marker.set(staged=self._staging != self._directory)
                self._marker_is_set = True
        except OSError as error:
            self._fail(error)
            return
        if self.problem:
            self.problem = None
            self._emit(Event("spool_recovered", "info", "The MQTT spool is on the disk again."))

    def _recover(self) -> None:
        if self._staging != self._directory and self._marker.all_was_on_disk:
            for segment in find_segments(self._staging):  # From before a run that did not stage.
                segment.remove()
        self._segments = find_segments(self._staging, self._directory)
        if not self._segments:
            self.previous_run = PreviousRun(None, not self._marker.was_set)
            return
        oldest, last, has_counters = self._segments[0], self._segments[-1], False
        reader = Reader(last)
        for topic, payload in reader.frames():
            if topic != _COUNTERS_TOPIC:
                last.count += 1
                self._newest_record = payload if topic == TELEMETRY else self._newest_record
                continue
            with suppress(*_UNDECODABLE):
                self.counters, has_counters = msgspec.json.decode(payload, type=Counters), True
        self.counters.delivered = min(max(self.counters.delivered, oldest.first), last.end)
        last.damaged = bool(reader.unreadable_bytes) or not has_counters
        if last.damaged:
            message = (
                f"The MQTT spool file {last.path} ends in {reader.unreadable_bytes} unreadable "
                f"bytes, as after a power cut. The {last.count} messages before them are kept."
            )
            self._emit(Event("spool_damaged", "warning", message))
        self.previous_run = PreviousRun(self._seq(), self._marker.was_complete and not last.damaged)

    def _seq(self) -> int | None:
        if self._newest_record is not None:
            with suppress(*_UNDECODABLE):
                return msgspec.json.decode(self._newest_record, type=_Numbered).seq
        return self.counters.seq

    def _encode_counters(self) -> bytes:
        self.counters.seq = self._seq()
        self._written_counters: Counters = msgspec.structs.replace(self.counters)
        return msgspec.json.encode(self.counters)

    def _begin_segment(self, first: int | None = None) -> None:
        if first is None:
            first = self._segments[-1].end if self._segments else 0
        if self._segments and self._segments[-1].first == first:
            empty = self._segments.pop()  # The new one takes its name.
            if empty.damaged or empty.copy or empty.directory != self._staging:
                empty.remove()
        self._writer: Writer = Writer(Segment(self._directory, first))
        self._writer.write(_COUNTERS_TOPIC, self._encode_counters())
        self._segments.append(self._writer.segment)

    def _write(self, topic: str, payload: bytes) -> None:
        try:
            self._writer.write(topic, payload)
        except OSError as error:
            self._fail(error)
            self._begin_segment()
            self._writer.write(topic, payload)

    def _trim(self) -> None:
        waiting = self.count_from(self.counters.delivered)
        while waiting - self._segments[0].count_from(self.counters.delivered) >= self._capacity:
            waiting -= self._drop(self._segments[0])
        if self.problem:
            in_memory = [s for s in self._segments if not s.is_in(self._directory)]
            for segment in in_memory[:-MEMORY_SEGMENTS]:
                self._drop(segment)

    def _drop(self, segment: Segment) -> int:
        lost = segment.count_from(self.counters.delivered)
        self.counters.dropped += lost
        self._segments.remove(segment)
        segment.remove()
        return lost

    def _skip_damage(self, segment: Segment) -> None:
        lost, end = segment.end - self.position, segment.end
        self.counters.dropped += lost
        self.counters.reported += lost
        segment.count, segment.damaged, self.position = segment.count - lost, True, end
        message = f"The MQTT spool file {segment.path} is damaged: {lost} messages are lost."
        self._emit(Event("spool_damaged", "warning", message))
        if segment is self._writer.segment:
            self._begin_segment(end)
            self._save()

    def _fail(self, error: Exception) -> None:
        if not self._read_failed:
            self._marker.remove()
        # The RAM folder may be what failed, so this run uses it no more.
        self._staging, self._marker_is_set = self._directory, False
        if self.problem is None:
            why = getattr(error, "strerror", None) or error
            self.problem = f"cannot use the spool in {self._directory}: {why}"
            remedy = "Move the folder away and restart" if self._read_failed else "Check the disk"
            message = (
                f"MQTT {self.problem}. Publishing goes on, but a long outage or a restart would "
                f"lose records. {ownership_remedy(self._directory) or remedy}."
            )
            self._emit(Event("spool_failed", "warning", message))


def _entries(segment: Segment) -> Iterator[Entry | None]:
    """Each message in turn, and None whenever the next cannot be read."""
    reader, number = Reader(segment), segment.first
    while True:
        before = number
        with suppress(OSError, NewerFormatError):
            for topic, payload in reader.frames():
                if topic != _COUNTERS_TOPIC:
                    yield Entry(number, topic, payload)
                    number += 1
        if number == before:
            yield None
