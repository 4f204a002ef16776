"""Run the real command line on the mock backend, with faults in its rig.

python -m tests.support.faulty_rig '[{"code": "jam"}]' commission -c FILE
"""

import json
import sys

from hal.mock import Rig
from tracker import cli


def main(faults, args):
    sound_open = Rig.open

    def faulty_open(rig, *args):
        for fault in faults:
            rig.set_fault(**fault)
        return sound_open(rig, *args)

    Rig.open = faulty_open
    cli.main(args)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), sys.argv[2:])
