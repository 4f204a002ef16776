"""Boots the guest under qemu, runs commands in it, and pulls its plug."""

import socket
import subprocess
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.vm.guest.agent import ENDED, READY
from tests.vm.host import HarnessError, run
from tests.vm.kernel import BOARD

# These are in the host's time. A check bounds its own waits in the guest's.
BOOT_LIMIT_S = 600
COMMAND_LIMIT_S = 1200
# The guest's clock advances 1 ns for each instruction and skips idle time, so that a busy host
# changes no measurement. A steady timer tick keeps it from skipping far while the disk is read.
OWN_TIME = ["-accel", "tcg", "-icount", "shift=0,sleep=off"]
KERNEL_OPTIONS = "console=ttyAMA0 nohz=off quiet mitigations=off cryptomgr.notests"
# The kernel's thread for huge pages takes the one CPU for 2 ms, even in a servo's pulse.
KERNEL_OPTIONS += " transparent_hugepage=never"


class Machine:
    """One guest, whose disk and whose panel's position outlive a power cut."""

    def __init__(self, kernel: Path, disk: Path, folder: Path) -> None:
        self._kernel = kernel
        self._folder = folder
        self._qemu: subprocess.Popen[bytes] | None = None
        # A morning at the equinox, later than any file's date.
        self._rtc = datetime(datetime.now(UTC).year + 1, 3, 21, 15, tzinfo=UTC)
        run("cp", "--sparse=always", disk, folder / "root.img")
        (folder / "rod").touch()

    def boot(self) -> None:
        rod_mm = (self._folder / "rod").read_text().split("\n")[-2:-1]
        options = " ".join([KERNEL_OPTIONS, *(f"board.rod_mm={each}" for each in rod_mm)])
        self._link, theirs = socket.socketpair()
        self._unread = b""
        command = [
            "qemu-system-aarch64", *BOARD, *OWN_TIME, "-nodefaults", "-display", "none",
            "-no-reboot", "-rtc", f"base={self._rtc:%Y-%m-%dT%H:%M:%S},clock=vm",
            "-kernel", self._kernel / "vmlinuz", "-initrd", self._kernel / "initrd",
            "-dtb", self._kernel / "board.dtb", "-append", options,
            "-drive", "file=root.img,format=raw,if=virtio,cache=unsafe",
            "-virtfs", "local,path=share,mount_tag=share,security_model=none,readonly=on",
            "-chardev", "file,id=console,path=console.log,append=on", "-serial", "chardev:console",
            "-device", "virtio-serial",
            "-chardev", f"socket,id=agent,fd={theirs.fileno()}",
            "-device", "virtserialport,chardev=agent,nr=1",
            "-chardev", "file,id=rod,path=rod,append=on",
            "-device", "virtserialport,chardev=rod,nr=2",
        ]  # fmt: skip
        with theirs:
            self._qemu = subprocess.Popen(
                command, cwd=self._folder, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()]
            )
        self._rtc += timedelta(hours=1)
        if (line := self._read_line(time.monotonic() + BOOT_LIMIT_S)) != READY:
            raise HarnessError(f"the guest's first words were {line!r}")

    def run(self, command: str) -> Iterator[str]:
        """The lines that a shell command prints. `exit_code` is set after the last."""
        self._link.sendall(command.encode() + b"\n")
        until_s = time.monotonic() + COMMAND_LIMIT_S
        while not (line := self._read_line(until_s)).startswith(ENDED):
            if line:
                yield line
        self.exit_code = int(line.removeprefix(ENDED))

    def cut_power(self) -> None:
        """What the guest has not yet written to its disk is lost."""
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait(BOOT_LIMIT_S)
            self._link.close()
            self._qemu = None

    def _read_line(self, until_s: float) -> str:
        while b"\n" not in self._unread:
            self._link.settimeout(max(until_s - time.monotonic(), 0.001))
            try:
                data = self._link.recv(65536)
            except OSError:
                data = b""
            if not data or time.monotonic() > until_s:
                console = self._folder / "console.log"
                last = console.read_text(errors="replace")[-3000:] if console.exists() else ""
                raise HarnessError(f"the guest has stopped answering. Its console says:\n{last}")
            self._unread += data
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode(errors="replace")
