"""Each way of running empty jobs. Every one is checked to have run them all."""

import dataclasses
import os
import time
from collections.abc import Callable
from pathlib import Path

import servers
from lab import Lab, Site
from processes import BenchError
from results import RATE, Figure, compare

TRUE = "/bin/true"

# Runs so many jobs on so many workers in a fresh site, and returns the seconds that count.
Method = Callable[[Site, int, int], float]


@dataclasses.dataclass
class Contender:
    name: str
    method: Method
    workers: int
    jobs: int
    durability: str = "none"


def race(lab: Lab, contenders: list[Contender], rounds: int) -> list[Figure]:
    def rate(contender: Contender) -> float:
        with lab.site() as site:
            jobs = lab.size(contender.jobs)
            return jobs / contender.method(site, contender.workers, jobs)

    return [
        Figure(each.name, RATE, samples, f"{lab.size(each.jobs):,} jobs; {each.durability}")
        for each, samples in zip(contenders, compare(rate, contenders, rounds))
    ]


def check_count(done: int, jobs: int) -> None:
    if done != jobs:
        raise BenchError(f"{done} jobs were done, not {jobs}")


def atmost(path: str, **settings: object) -> Method:
    """`path` is the job file's setting: command, handler or call."""

    def method(site: Site, workers: int, jobs: int) -> float:
        action = {"command": [TRUE], "handler": [site.program("bench-handler")], "call": "empty"}
        job = site.job("batch", count=jobs, **{path: action[path]}, **settings)
        worker = ["--worker", site.program("bench-worker")] if path == "call" else []
        site.run("atmost", "run", job, "--limit", 0, *worker, codes=(4,))
        seconds = site.run("atmost", "run", job, "-j", workers, *worker).seconds
        check_count(site.counts()["succeeded"], jobs)
        return seconds

    return method


def loop(kind: str, program: str = TRUE) -> Method:
    def method(site: Site, workers: int, jobs: int) -> float:
        finished = site.run("bench-loops", kind, workers, jobs, site.program(program))
        check_count(int(finished.output), jobs)
        return finished.seconds

    return method


def numbers(site: Site, jobs: int) -> Path:
    path = site.path / "numbers"
    path.write_text("".join(f"{n}\n" for n in range(1, jobs + 1)))
    return path


def xargs(site: Site, workers: int, jobs: int) -> float:
    """It keeps no record; its exit code 0 says that every job succeeded."""
    return site.run("xargs", "-a", numbers(site, jobs), "-P", workers, "-n1", TRUE).seconds


def fd(site: Site, workers: int, jobs: int) -> float:
    """Like xargs, it keeps no record. Its jobs are the files of a folder."""
    (site.path / "files").mkdir()
    for n in range(jobs):
        (site.path / "files" / str(n)).touch()
    site.run("sync", "--file-system", site.path)
    return site.run("fdfind", "--no-ignore", "-j", workers, "", "files", "-x", TRUE).seconds


def parallel(site: Site, workers: int, jobs: int) -> float:
    site.env["PARALLEL_SHELL"] = "/bin/sh"  # the quickest to start
    words = ["--ungroup", "--joblog", "joblog", "-j", workers, "-a", numbers(site, jobs), TRUE]
    seconds = site.run("parallel", *words).seconds
    check_count(len((site.path / "joblog").read_text().splitlines()) - 1, jobs)
    return seconds


def task_spooler(site: Site, workers: int, jobs: int) -> float:
    """The queue is filled behind a job that takes every slot until its pipe is closed."""
    site.env |= {"TS_SOCKET": str(site.path / "socket"), "TS_SLOTS": str(workers)}
    os.mkfifo(site.path / "gate")
    site.run("tsp", "-n", "-N", workers, "cat", "gate")
    with (site.path / "gate").open("w"):
        site.run("xargs", "-a", numbers(site, jobs), "-n1", "tsp", "-n", TRUE)
        last = site.start("tsp", "-w")
        began = time.monotonic()
    site.finish(last)
    seconds = time.monotonic() - began
    for job in range(jobs, max(jobs - 4 * workers, 0), -1):  # those that the last may have passed
        site.run("tsp", "-w", job)
    check_count(site.run("tsp", "-l").output.count(" finished ") - 1, jobs)
    return seconds


def drain(site: Site, client: str, address: Path, workers: int, jobs: int, claim: int = 1) -> float:
    site.run(client, address, "fill", jobs)
    site.run("sync", "--file-system", site.path)  # so that it does not pay for the filling
    finished = site.run(client, address, "drain", workers, claim)
    check_count(int(finished.output), jobs)
    return finished.seconds


def beanstalkd(site: Site, workers: int, jobs: int) -> float:
    return drain(site, "bench-beanstalkd", servers.start_beanstalkd(site), workers, jobs)


def redis(appendfsync: str, claim: int = 1) -> Method:
    def method(site: Site, workers: int, jobs: int) -> float:
        address = servers.start_redis(site, appendfsync)
        return drain(site, "bench-redis", address, workers, jobs, claim)

    return method


def postgres(site: Site, workers: int, jobs: int, claim: int = 1) -> float:
    server = servers.start_postgres(site)
    try:
        return drain(site, "bench-postgres", site.path, workers, jobs, claim)
    finally:
        servers.stop(site, server)  # killed, it would leave its shared memory behind


def sqlite(site: Site, workers: int, jobs: int) -> float:
    return drain(site, "bench-sqlite", site.path / "queue.db", workers, jobs)
