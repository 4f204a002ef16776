"""Commands and waits, each with a bound in the guest's own time."""

import subprocess
import time

_COMMAND_LIMIT_S = 180
OWNER = {
    "user": "owner",
    "group": "owner",
    "extra_groups": ["gpio"],
    "env": {
        "HOME": "/home/owner",
        "USER": "owner",
        "LANG": "C.UTF-8",
        "PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin",
    },
}
"""Arguments for `subprocess` that give an ordinary login."""


def sh(command, code=0, **options):
    """What a shell command prints. It must exit with `code`, unless that is None."""
    done = subprocess.run(
        command,
        shell=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=_COMMAND_LIMIT_S,
        **options,
    )
    assert code in (None, done.returncode), f"`{command}` exited {done.returncode}:\n{done.stdout}"
    return done.stdout.strip()


def wait_for(what, condition, limit_s, every_s=0.5):
    """Returns how long it took for `condition` to hold."""
    started_s = time.monotonic()
    while not condition():
        assert time.monotonic() - started_s < limit_s, f"waited {limit_s} s for {what}"
        time.sleep(every_s)
    return time.monotonic() - started_s


def holds(what, condition, for_s, every_s=0.05):
    until_s = time.monotonic() + for_s
    while time.monotonic() < until_s:
        assert condition(), f"it did not hold that {what}"
        time.sleep(every_s)


def under(limit, value, what):
    """Prints a measurement, which must be under its limit."""
    print(f"{what}: {value:.3g} (limit {limit:.3g})")
    assert value < limit, f"{what} is over the limit"
