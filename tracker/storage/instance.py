"""One service for each tracker."""

import errno
import fcntl
import hashlib
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tracker.config import Config
from tracker.errors import TrackerError
from tracker.storage.ownership import writing_as_owner


@contextmanager
def sole_instance(config: Config) -> Iterator[None]:
    """Hold the tracker, or raise `TrackerError` if another process does. Death lets go of it.

    Whatever root makes meanwhile belongs to the owner of the state folder.
    """
    path = config.state_directory().absolute() / f"{config.id}.lock"
    # The socket name needs no disk; the file lock also reaches other network namespaces.
    name = "\0solar-tracker-" + hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()

    def take_name() -> None:
        held.enter_context(socket.socket(socket.AF_UNIX)).bind(name)

    def take_file() -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        fcntl.flock(held.enter_context(path.open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)

    with writing_as_owner(path.parent), ExitStack() as held:
        for take in (take_name, take_file):
            try:
                take()
            except OSError as error:
                if error.errno in (errno.EADDRINUSE, errno.EWOULDBLOCK):
                    raise TrackerError(
                        f'tracker "{config.id}" is already running (another process holds '
                        f"{path}). Stop it first."
                    ) from None
        yield
