"""Starts, times and ends processes. Only descendants of this driver are ever signalled."""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

PATIENCE = 120.0  # seconds; only a run that is about to fail waits this long
PR_SET_CHILD_SUBREAPER = 36

Process = subprocess.Popen[bytes]


class BenchError(Exception):
    """A run that cannot be counted."""


def adopt_orphans() -> None:
    """Makes daemons and the children of killed processes ours, so that none is left behind."""
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def until(condition: Callable[[], object], what: str, pause: float = 0.002) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise BenchError(f"gave up waiting for {what}")
        time.sleep(pause)


def has_exited(process: Process, within: float = 0.0) -> bool:
    """Waits without polling, and leaves the process to be reaped."""
    handle = os.pidfd_open(process.pid)
    try:
        return bool(select.select([handle], [], [], within)[0])
    finally:
        os.close(handle)


def reap(process: Process) -> int:
    """Returns the peak RSS in bytes of the largest among it and the children that it reaped."""
    if not has_exited(process, PATIENCE):
        raise BenchError(f"gave up waiting for {process.args!r}")
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return int(usage.ru_maxrss) * 1024


def children_of(pid: int) -> list[int]:
    try:
        return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    except OSError:
        return []


def family_of(pid: int) -> list[int]:
    return [pid, *(member for child in children_of(pid) for member in family_of(child))]


def kill_families(pids: list[int]) -> None:
    """SIGKILL to these children of ours and all that they started, as nearly at once as can be."""
    handles = []
    for member in [member for pid in pids for member in family_of(pid)]:
        with contextlib.suppress(ProcessLookupError):
            handles.append(os.pidfd_open(member))
    for handle in handles:
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(handle, signal.SIGKILL)
        os.close(handle)


def kill_orphans(spared: set[int]) -> None:
    while orphans := [pid for pid in children_of(os.getpid()) if pid not in spared]:
        kill_families(orphans)
        for pid in orphans:
            os.waitpid(pid, 0)


def segments_of(pid: int) -> set[Path]:
    """The shared memory of atmost that this process or a descendant has mapped."""
    found: set[Path] = set()
    for member in family_of(pid):
        with contextlib.suppress(OSError):
            words = Path(f"/proc/{member}/maps").read_text().split()
            found.update(Path(word) for word in words if word.startswith("/dev/shm/atmost-"))
    return found


def cpu_seconds(pid: int) -> float:
    """Over all its threads, from the scheduler's own count in nanoseconds."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9
