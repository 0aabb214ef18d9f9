"""Starts and questions atmostd and its workers on a Site."""

import json
import os
import socket
import subprocess
from pathlib import Path
from typing import Any

from harness import EFFECT, PATIENCE, Site, until

# A job that makes its effect and then lasts until the file `go` exists.
HELD_JOB = f"{EFFECT}; until [ -e go ]; do sleep 0.02; done"


def await_log(process: Any, text: str, times: int = 1) -> None:
    def said() -> bool:
        assert process.poll() is None, process.log.read_text()
        return bool(process.log.read_text().count(text) >= times)

    until(said, f"{text!r} in {process.log}")


def start_daemon(site: Site, *words: object, **options: Any) -> Any:
    """Returns once it is ready. Its spool folder is `jobs.d`."""
    daemon = site.start("--spool-dir", site.path / "jobs.d", *words, program="atmostd", **options)
    await_log(daemon, "ready")
    return daemon


def start_workers(site: Site, count: int, *words: object, **options: Any) -> list[Any]:
    return [site.start(*words, program="atmost-worker", **options) for _ in range(count)]


def kill(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


def await_counts(site: Site, counts: dict[str, int], name: str = "batch") -> None:
    until(lambda: site.counts(name) == counts, f"{name} to have {counts}")


def not_taken(site: Site) -> dict[str, dict[str, str]]:
    """The spool's held and refused files, by name."""
    files = json.loads(site.atmost("status", "--json").stdout)["spool"]
    return {Path(file["file"]).name: file for file in files}


def connect(site: Site) -> socket.socket:
    client = socket.socket(socket.AF_UNIX)
    folder = os.open(site.state, os.O_PATH)  # the whole path may be too long for an address
    try:
        client.connect(f"/proc/self/fd/{folder}/atmostd.sock")
    finally:
        os.close(folder)
    client.settimeout(PATIENCE)
    return client
