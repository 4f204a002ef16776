"""Runs each line that the host sends on a serial port as a shell command."""

import subprocess
from pathlib import Path

READY = "@ready"
ENDED = "@ended "
CUT_POWER = "@cut the power"
"""A check prints this to have the host kill the machine."""


def main() -> None:
    (device,) = Path("/dev").glob("vport*p1")
    with device.open("r+b", buffering=0) as port:
        port.write(f"{READY}\n".encode())
        for line in port:
            # The host bounds this wait, since the guest's own clock may be what is wrong.
            code = subprocess.call(line, shell=True, stdout=port, stderr=port)
            port.write(f"\n{ENDED}{code}\n".encode())


if __name__ == "__main__":
    main()
