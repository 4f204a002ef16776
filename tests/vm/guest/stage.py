"""Runs one stage of one check. After a failure, it shows the journal and clears up."""

import sys
import traceback

from . import service, world
from .checks import CHECKS
from .shell import sh


def main() -> int:
    name, stage = sys.argv[1:]
    world.reset()
    try:
        CHECKS[name][int(stage)]()
    except Exception:
        traceback.print_exc()
        print(sh("journalctl -n 15 -o short-monotonic -u 'solar-tracker*'", code=None))
        service.forget()
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
