"""Questions to the owner. No motor is on while one is open."""

from collections.abc import Callable, Sequence

from tracker.commissioning.terminal import CancelledError, Console

_POLL_S = 0.05


class Prompter:
    """The asker of questions. It asks until the answer makes sense, and `q` quits."""

    def __init__(self, console: Console) -> None:
        self.console = console
        self.say = console.say

    def ask(self, question: str) -> str:
        self.console.prompt(question)
        while (line := self.console.poll(_POLL_S)) is None:
            pass
        return _unless_quit(line)

    def choose(self, question: str, choices: Sequence[str]) -> str:
        """One of `choices`, typed in full or by its first letter. There is no default."""
        while True:
            answer = self.ask(f"{question} [{'/'.join(choices)}]").lower()
            for choice in choices:
                if answer in (choice, choice[0]):
                    return choice

    def agrees(self, question: str) -> bool:
        return self.choose(question, ("yes", "no")) == "yes"

    def allows(self, move: str) -> None:
        """Get a plain yes for a move, or cancel."""
        if not self.agrees(f"{move} Is everyone clear?"):
            raise CancelledError("you held the move back")

    def angle_deg(self, question: str, default_deg: float | None, within: Sequence[float]) -> float:
        low_deg, high_deg = within
        hint = "" if default_deg is None else f", or Enter for {default_deg:g}"
        while True:
            answer = self.ask(f"{question} [degrees{hint}]")
            if not answer and default_deg is not None:
                return default_deg
            try:
                angle_deg = float(answer.replace(",", ".").replace("−", "-").removesuffix("°"))
                if low_deg <= angle_deg <= high_deg:
                    return angle_deg
            except ValueError:
                pass
            self.say(f"Expected a number from {low_deg:g} to {high_deg:g}. Mind the sign.")

    def watch(
        self, request: str, lines: Callable[[], Sequence[str]], done: Callable[[], bool]
    ) -> str | None:
        """Show live lines until `done`, which gives None, or until a line is typed."""
        self.console.prompt(request)
        while True:
            finished = done()
            self.console.show(lines())
            if finished:
                return None
            if (line := self.console.poll(_POLL_S)) is not None:
                return _unless_quit(line).lower()


def _unless_quit(line: str) -> str:
    if line.lower() in ("q", "quit"):
        raise CancelledError("you quit")
    return line
