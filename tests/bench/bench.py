"""Measures atmost beside bare loops and other tools. docs/performance.md gives the method."""

import argparse
import dataclasses
import json
import os
import platform
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import crowd
import export
import hosts
import http_jobs
import kills
import pages
import realistic
import report
import scale
import service
import throughput
import workbooks
from lab import Lab
from processes import BenchError, adopt_orphans
from results import Findings

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ATMOST_BUILD", SOURCE / "build")).resolve()
RESULTS = BUILD / "bench.json"
SECTIONS: dict[str, Callable[[Lab], Findings]] = {
    "command": throughput.command,
    "handler": throughput.handler,
    "call": throughput.call,
    "realistic": realistic.realistic,
    "crowd": crowd.crowd,
    "http": http_jobs.http_jobs,
    "kills": kills.kills,
    "start": scale.start,
    "rows": scale.rows,
    "workbooks": workbooks.workbooks,
    "export": export.export,
    "service": service.service,
    "pages": pages.pages,
    "hosts": hosts.hosts,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all")
    add("--repeats", type=int, metavar="N", help="rounds (default 5); long runs get about half")
    add("--quick", action="store_true", help="one round at a fiftieth of the size, as a smoke test")
    add("--scratch", type=Path, default="/var/tmp", metavar="DIR", help="on the disk to measure")
    add("--publish", action="store_true", help="run nothing; put the last full run into docs/")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"no section {min(unknown)}; there are {', '.join(SECTIONS)}")
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if not arguments.scratch.is_dir():
        parser.error(f"--scratch: {arguments.scratch} is not a folder")
    return arguments


def describe_machine(scratch: Path) -> str:
    mounts = ["findmnt", "--noheadings", "--output", "FSTYPE", "--target", str(scratch)]
    file_system = subprocess.check_output(mounts, text=True).split()[-1]
    if file_system in ("tmpfs", "ramfs"):
        raise BenchError(f"{scratch} is in memory, where a sync is free; give --scratch DIR")
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{len(os.sched_getaffinity(0))} cores ({model[1] if model else platform.machine()}), "
        f"{memory:.0f} GiB, Linux {platform.release().split('-')[0]}, {file_system}."
    )


def measure(arguments: argparse.Namespace) -> None:
    machine = describe_machine(arguments.scratch)
    print(machine + (" A quick run: its figures mean nothing." if arguments.quick else ""))
    sections: dict[str, object] = {}
    adopt_orphans()
    with tempfile.TemporaryDirectory(prefix="atmost-bench-", dir=arguments.scratch) as scratch:
        os.chmod(scratch, 0o711)  # PostgreSQL may run as another user
        repeats = arguments.repeats or (1 if arguments.quick else 5)
        lab = Lab(BUILD, Path(scratch).resolve(), repeats, arguments.quick)
        for name in arguments.sections or SECTIONS:
            print(f"\n## {name}\n", flush=True)
            began = time.monotonic()
            findings = SECTIONS[name](lab)
            print(f"{report.render(findings)}({time.monotonic() - began:.0f} s)", flush=True)
            sections[name] = dataclasses.asdict(findings)
            stored = {"machine": machine, "quick": lab.quick, "sections": sections}
            RESULTS.write_text(json.dumps(stored, indent=1))
    print(f"\nEvery sample is in {RESULTS}")


def publish() -> None:
    stored = json.loads(RESULTS.read_text()) if RESULTS.exists() else None
    if stored is None or stored["quick"] or stored["sections"].keys() != SECTIONS.keys():
        raise BenchError(f"{RESULTS} holds no full run; make one with `./dev bench`")
    sections = {name: Findings.from_json(stored["sections"][name]) for name in SECTIONS}
    report.publish(stored["machine"], sections, SOURCE / "docs")


def main() -> None:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up
    try:
        if arguments.publish:
            publish()
        else:
            measure(arguments)
    except BenchError as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted")


if __name__ == "__main__":
    main()
