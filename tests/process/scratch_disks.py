"""Small file systems for tests to fill or cut off, mounted where no other process sees them."""

import contextlib
import ctypes
import errno
import functools
import os
import signal
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from harness import Site

CLONE_NEWNS = 0x20000


def system(*words: object) -> str:
    environment = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, env=environment)
    assert result.returncode == 0, result
    return result.stdout.strip()


def private_mounts(test: Callable[..., None]) -> Callable[..., None]:
    """Runs a test on a thread with a mount namespace, and a /dev/shm, of its own."""

    def isolated(**arguments: Any) -> None:
        if ctypes.CDLL(None).unshare(CLONE_NEWNS) != 0:
            pytest.skip("mounting needs root")
        system("mount", "--make-rprivate", "/")
        fresh_shared_memory()
        test(**arguments)

    @functools.wraps(test)
    def on_a_thread(**arguments: Any) -> None:
        with ThreadPoolExecutor(1) as thread:
            thread.submit(isolated, **arguments).result()

    return on_a_thread


def fresh_shared_memory(size: str = "64m") -> None:
    system("mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", "/dev/shm")


def halt(site: Site) -> None:
    """Ends the site's processes, all stopped first so that none reacts to another's death."""
    stopped: set[int] = set()
    while others := set(site.processes()) - stopped:
        for pid in sorted(others):
            site.signal(pid, signal.SIGSTOP)
        stopped |= others
    while pids := site.processes():
        for pid in pids:
            site.signal(pid)
    for process in site.started:
        process.wait()


@contextlib.contextmanager
def loop_device(image: Path) -> Iterator[str]:
    try:
        device = system("losetup", "--find", "--show", image)
    except (AssertionError, FileNotFoundError):
        pytest.skip("there are no loop devices here")
    try:
        yield device
    finally:
        system("losetup", "--detach", device)


def make_ext4(image: Path, megabytes: int) -> Path:
    with image.open("wb") as file:
        file.truncate(megabytes << 20)
    eager = "lazy_itable_init=0,lazy_journal_init=0"
    system("mkfs.ext4", "-q", "-b", "4096", "-I", "256", "-m", "0", "-E", eager, image)
    return image


@contextlib.contextmanager
def mounted(site: Site, device: str) -> Iterator[Path]:
    """Puts the site's state directory on `device`, which commits only when it is asked to."""
    disk = site.path / "disk"
    disk.mkdir(exist_ok=True)
    site.state = disk / "state"
    site.env["ATMOST_STATE_DIR"] = str(site.state)
    system("mount", "-o", "commit=600", device, disk)
    try:
        yield disk
    finally:
        halt(site)
        system("umount", "--lazy", disk)


def fill(filler: Path, leave: int = 0) -> None:
    """Takes all the room of a scratch file system, but for `leave` bytes."""
    with filler.open("ab", buffering=0) as file:
        for piece in (1 << 18, 4096, 4096):
            try:
                while True:
                    file.write(bytes(piece))
            except OSError as error:
                assert error.errno == errno.ENOSPC
            os.fsync(file.fileno())
        file.truncate(filler.stat().st_size - leave)
        os.fsync(file.fileno())
