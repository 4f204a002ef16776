"""An owner at the terminal of `commission`, who watches the panel and has an angle gauge."""

import os
import re
import select
import subprocess
import time

from . import world
from .shell import OWNER

_LIMIT_S = 400


class _Owner:
    def __init__(self):
        self._before_deg = world.angle_deg()

    def answers(self):
        """By the pattern of a question: what to do, which gives the line to type or None."""
        return {
            r"Enter goes on\.": lambda: "",
            r"Press the emergency stop": lambda: world.press_emergency_stop(True),
            r"Release the emergency stop": lambda: world.press_emergency_stop(False),
            r"\[yes/no\]": self._agree,
            r"\[1/2/none/again\]": lambda: "1" if world.angle_deg() > self._before_deg else "2",
            r"\[degrees[^]]*\]": lambda: f"{world.angle_deg():.1f}",
        }

    def _agree(self):
        self._before_deg = world.angle_deg()
        return "yes"


def walk_through(command):
    """Returns all that the command printed."""
    keyboard, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    process = subprocess.Popen(command, shell=True, start_new_session=True, **streams, **OWNER)
    os.close(terminal)
    answers, screen, unanswered = _Owner().answers(), "", ""
    until_s = time.monotonic() + _LIMIT_S
    try:
        while text := _read(keyboard, until_s):
            screen, unanswered = screen + text, unanswered + text
            for pattern, answer in answers.items():
                if re.search(pattern, " ".join(unanswered.split())):
                    unanswered = ""
                    time.sleep(1)  # What is typed ahead of a prompt is thrown away.
                    if (line := answer()) is not None:
                        os.write(keyboard, f"{line}\n".encode())
    finally:
        os.close(keyboard)
    assert time.monotonic() < until_s, f"commission did not end:\n{screen[-2000:]}"
    assert process.wait(10) == 0, f"commission failed:\n{screen[-2000:]}"
    return screen


def _read(keyboard, until_s):
    if not select.select([keyboard], [], [], max(until_s - time.monotonic(), 0))[0]:
        return ""
    try:
        return os.read(keyboard, 65536).decode(errors="replace")
    except OSError:  # The other end is closed.
        return ""
