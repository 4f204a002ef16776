"""The errors that the command line turns into a message and an exit code."""


class TrackerError(Exception):
    """A failure at run time (exit 1). The message names the cause."""


class InputError(TrackerError, ValueError):
    """Bad input (exit 2). The message names the cause and what is allowed."""
