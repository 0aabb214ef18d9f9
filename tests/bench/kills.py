"""The same kills against each tool, with the harm counted from the jobs' own effects."""

import collections
import dataclasses
import json
import random
import time
from collections.abc import Callable

import servers
from contenders import numbers
from lab import Lab, Site
from processes import BenchError, Process, has_exited, until
from results import Figure, Findings

WORKERS = 4
JOBS_PER_KILL = 16  # more than can run between two kills
PAUSE_MS = "5"  # before a job's effect, and again after it
LONGEST_DELAY = 0.02


@dataclasses.dataclass
class Victim:
    start: Callable[[], Process]  # or resume
    flagged: Callable[[], set[str]] = set  # the keys that it tells its user to look into
    codes: tuple[int, ...] = (0,)


def atmost(site: Site, jobs: int) -> Victim:
    job = site.job(count=jobs, command=[site.program("bench-effect"), PAUSE_MS, "{n}"])

    def in_doubt() -> set[str]:
        listing = site.run("atmost", "jobs", "batch", "--state", "in-doubt", "--format", "jsonl")
        return {json.loads(line)["key"] for line in listing.output.splitlines()}

    return Victim(lambda: site.start("atmost", "run", job, "-j", WORKERS), in_doubt, (0, 3))


def parallel(site: Site, jobs: int) -> Victim:
    site.env["PARALLEL_SHELL"] = "/bin/sh"
    words = ["--resume", "--joblog", "joblog", "-j", WORKERS, "-a", numbers(site, jobs)]

    def logged_as_failed() -> set[str]:
        rows = [line.split("\t") for line in (site.path / "joblog").read_text().splitlines()[1:]]
        return {row[0] for row in rows if row[6:8] != ["0", "0"]}

    command = [site.program("bench-effect"), PAUSE_MS]
    return Victim(lambda: site.start("parallel", *words, *command), logged_as_failed)


def beanstalkd(order: str) -> Callable[[Site, int], Victim]:
    def prepare(site: Site, jobs: int) -> Victim:
        address = servers.start_beanstalkd(site)
        site.run("bench-beanstalkd", address, "fill", jobs)
        words = [address, order, WORKERS, site.program("bench-effect"), PAUSE_MS]
        return Victim(lambda: site.start("bench-beanstalkd", *words))

    return prepare


def harm(site: Site, victim: Victim, jobs: int, delays: list[float]) -> list[int]:
    """How many jobs ran twice, were lost silently, and were reported in doubt."""
    effects = site.path / "effects"
    effects.touch()
    for delay in delays:
        size = effects.stat().st_size
        process = victim.start()
        until(lambda: effects.stat().st_size > size or has_exited(process), "a job", pause=0.001)
        time.sleep(delay)
        if has_exited(process):
            raise BenchError(f"{process.args!r} ended before it could be killed")
        site.kill(process)
    site.finish(victim.start(), victim.codes)
    times = collections.Counter(key for key, _ in site.effects())
    flagged = victim.flagged()
    lost = {str(n) for n in range(1, jobs + 1)} - times.keys() - flagged
    return [sum(count > 1 for count in times.values()), len(lost), len(flagged)]


def kills(lab: Lab) -> Findings:
    seeded = random.Random(1)
    delays = [seeded.uniform(0, LONGEST_DELAY) for _ in range(lab.size(100))]
    jobs = JOBS_PER_KILL * len(delays) + 100
    tools = {
        "atmost": atmost,
        "GNU parallel --resume": parallel,
        "beanstalkd, delete after the job": beanstalkd("delete-last"),
        "beanstalkd, delete before the job": beanstalkd("delete-first"),
    }
    counts = {}
    for name, prepare in tools.items():
        with lab.site() as site:
            counts[name] = harm(site, prepare(site, jobs), jobs, delays)
    title = f"{len(delays)} kills, {jobs:,} jobs"
    head = [title, "ran twice", "lost silently", "reported in doubt"]
    findings = Findings(table=[head, *([name, *map(str, row)] for name, row in counts.items())])
    twice, lost, doubted = counts["atmost"]
    findings.aim(Figure("run twice or lost silently", "jobs", [twice + lost]), "at most", 0)
    share = doubted / (WORKERS * len(delays))
    findings.aim(Figure("in doubt per killed worker", "jobs", [share]), "at most", 1)
    return findings
