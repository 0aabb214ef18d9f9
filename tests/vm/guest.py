"""A QEMU guest with no network and three serial ports: console, commands, and the jobs' effects."""

import base64
import collections
import shlex
import socket
import subprocess
from pathlib import Path

PATIENCE = 900  # seconds; emulation on a busy host is slow

# The kernel has NVMe and ext4 built in, so it needs no initrd. The rest also shortens the boot.
KERNEL_OPTIONS = (
    "root=/dev/nvme0n1 rootwait rw console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests "
    "systemd.mask=getty.target systemd.mask=timers.target systemd.mask=e2scrub_reap.service "
    "systemd.default_timeout_start_sec=900 no_timer_check"
)


class Guest:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.boots = 0
        self.process: subprocess.Popen[bytes] | None = None
        self.accelerator = "kvm" if self._kvm_works() else "tcg"

    def _qemu(self, accelerator: str) -> list[str]:
        kernel = max((self.folder / "root/boot").glob("vmlinuz-*"))
        machine = f"-accel {accelerator} -m 1024 -smp 2 -nodefaults -nic none -display none"
        return ["qemu-system-x86_64", *machine.split(), "-no-reboot", "-kernel", str(kernel)]

    def _kvm_works(self) -> bool:
        """A nested host can offer /dev/kvm and still not run a kernel, so one is tried."""
        words = [*self._qemu("kvm"), "-serial", "stdio", "-append", "console=ttyS0 panic=-1"]
        try:
            tried = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, timeout=10)
        except subprocess.TimeoutExpired:
            return False
        return b"Unable to mount root" in tried.stdout

    def boot(self) -> None:
        self.boots += 1
        ours, theirs = socket.socketpair()
        with ours, theirs:
            words = [
                *self._qemu(self.accelerator),
                *("-append", KERNEL_OPTIONS),
                *("-drive", f"file={self.folder}/disk,format=raw,if=none,id=disk"),
                *("-device", "nvme,drive=disk,serial=disk"),
                *("-serial", f"file:{self.folder}/console-{self.boots}"),
                *("-chardev", f"socket,id=agent,fd={theirs.fileno()}", "-serial", "chardev:agent"),
                *("-serial", f"file:{self.folder}/effects-{self.boots}"),
            ]
            self.process = subprocess.Popen(words, pass_fds=[theirs.fileno()])
            ours.settimeout(PATIENCE)
            self.agent = ours.makefile("rwb")
        assert b"ready" in self.agent.readline(), f"see {self.folder}/console-{self.boots}"

    def cut_power(self) -> None:
        """The guest gets no notice, and loses its memory with every write still cached there."""
        if self.process:
            self.process.kill()
            self.process.wait()

    def run(self, script: str, code: int = 0, user: str = "root") -> str:
        if user != "root":
            script = f"cd /; runuser -u {user} -- bash -ec {shlex.quote(script)}"
        self.agent.write(base64.b64encode(script.encode()) + b"\n")
        self.agent.flush()
        status, _, encoded = self.agent.readline().partition(b" ")
        output = base64.b64decode(encoded).decode(errors="replace").strip()
        assert int(status) == code, f"{script}\nexited with {int(status)}:\n{output}"
        return output

    def write(self, path: str, text: str) -> None:
        self.run(f"printf %s {shlex.quote(text)} > {path}")

    def effects(self, batch: str) -> collections.Counter[str]:
        """Over all boots. A line that a power cut tore has no newline, and is left out."""
        files = self.folder.glob("effects-*")
        lines = [line.split() for file in files for line in file.read_text().split("\n")[:-1]]
        assert all(len(line) == 2 for line in lines), "the serial port garbled an effect"
        return collections.Counter(key for name, key in lines if name == batch)
