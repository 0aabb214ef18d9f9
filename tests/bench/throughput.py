"""Empty jobs a second on each of the three paths, beside bare loops and other tools."""

import contextlib
import functools
from collections.abc import Iterable
from pathlib import Path

import contenders
from contenders import Contender, atmost, loop, race
from lab import Lab
from processes import BenchError, has_exited, segments_of
from results import Figure, Findings, fastest

EACH_START = "each start synced before it"
EACH_WINDOW = "each window synced before it"
BILLION = 10**9


def command(lab: Lab) -> Findings:
    def field(n: int) -> list[Contender]:
        return [
            Contender(f"atmost, {n} workers", atmost("command"), n, 3000, EACH_START),
            Contender(f"posix_spawn loop, {n}", loop("spawn"), n, 3000),
            Contender(f"loop with a sync, {n}", loop("spawn-sync"), n, 3000, "a sync per job"),
            Contender(f"xargs -P{n} -n1", contenders.xargs, n, 1000),
            Contender(f"fd -j{n} -x", contenders.fd, n, 1000),
            Contender(f"GNU parallel -j{n}", contenders.parallel, n, 400, "--joblog, not synced"),
            Contender(f"task-spooler, {n} slots", contenders.task_spooler, n, 300),
        ]

    crowd = Contender("atmost, 64 workers", atmost("command"), 64, 3000, EACH_START)
    windowed = atmost("command", sync_window="auto")
    relaxed = Contender("atmost, 2 workers, sync_window auto", windowed, 2, 3000, EACH_WINDOW)
    rates = race(lab, [*field(2), *field(8), relaxed, crowd], lab.repeats)
    findings = Findings(list(rates))
    for workers, (ours, bare, synced, *tools) in (2, rates[:7]), (8, rates[7:14]):
        best = fastest(tools)
        findings.aim(ours.over(bare, f"{workers} workers / posix_spawn loop"), "at least", 0.95)
        findings.aim(ours.over(best, f"{workers} workers / fastest tool ({best.name})"), "over", 1)
        findings.figures += [
            synced.over(bare, f"loop with a sync / posix_spawn loop, {workers}"),
            ours.over(synced, f"atmost / loop with a sync, {workers}"),
        ]
    findings.figures.append(rates[-2].over(rates[1], "sync_window auto / posix_spawn loop, 2"))
    findings.aim(rates[-1].over(rates[0], "64 workers / 2 workers"), "at least", 0.7)
    return findings


def handler(lab: Lab) -> Findings:
    field = [
        Contender("atmost, 2 workers", atmost("handler"), 2, 300_000, EACH_WINDOW),
        Contender("bare pipe round trip, 2", loop("pipe", "bench-handler"), 2, 300_000),
        Contender("atmost, 64 workers", atmost("handler"), 64, 300_000, EACH_WINDOW),
        Contender("bare pipe round trip, 64", loop("pipe", "bench-handler"), 64, 150_000),
        Contender("beanstalkd", contenders.beanstalkd, 2, 20_000, "binlog, synced every 50 ms"),
        Contender("Redis, everysec", contenders.redis("everysec"), 2, 60_000, "synced every 1 s"),
        Contender("Redis, always", contenders.redis("always"), 2, 4000, "each pop synced"),
        Contender("PostgreSQL", contenders.postgres, 2, 4000, "each claim synced"),
    ]
    lost = "; a kill loses up to 100 jobs, unnamed"
    in_hundreds = functools.partial(contenders.postgres, claim=100)
    batched = [
        Contender(f"Redis, {mode}, 100 a pop", contenders.redis(mode, 100), 2, 300_000, how + lost)
        for mode, how in (("everysec", "synced every 1 s"), ("always", "each pop synced"))
    ]
    batched.append(Contender("PostgreSQL, 100 a claim", in_hundreds, 2, 200_000, "synced" + lost))
    findings = Findings(race(lab, field + batched, lab.repeats))
    ours, bare, crowd, bare_crowd, *queues = findings.figures[: len(field)]
    hundreds = fastest(findings.figures[len(field) :])
    findings.figures.append(ours.over(hundreds, f"atmost / {hundreds.name}"))
    findings.figures.append(bare_crowd.over(bare, "bare pipe round trip, 64 / 2"))
    best = fastest(queues)
    findings.aim(ours.over(bare, "2 workers / bare pipe round trip"), "at least", 0.75)
    findings.aim(ours.over(best, f"2 workers / fastest queue, one job a claim ({best.name})"), "at least", 2)
    findings.aim(crowd.over(ours, "64 workers / 2 workers"), "at least", 0.7)
    return findings


def call(lab: Lab) -> Findings:
    field = [
        Contender("atmost, 1 worker", atmost("call"), 1, BILLION // 2, EACH_WINDOW),
        Contender("atmost, 2 workers", atmost("call"), 2, BILLION, EACH_WINDOW),
        Contender("atmost, 64 workers", atmost("call"), 64, BILLION, EACH_WINDOW),
        Contender("shared fetch-add counter", loop("counter"), 2, BILLION // 4),
        Contender("one loop", loop("calls"), 1, BILLION // 2),
        Contender("two independent loops", loop("calls"), 2, BILLION),
        Contender("SQLite", contenders.sqlite, 2, 4000, "WAL, synchronous=FULL"),
    ]
    findings = Findings(race(lab, field, lab.long_repeats))
    one, two, crowd, counter, one_loop, two_loops, sqlite = findings.figures
    speed_up = two.over(one, "speed-up, 2 workers / 1")
    ideal = two_loops.over(one_loop, "speed-up, two loops / one")
    findings.figures += [speed_up, ideal]
    findings.aim(two.over(counter, "2 workers / shared fetch-add counter"), "at least", 1)
    findings.aim(two.over(sqlite, "2 workers / SQLite"), "at least", 1000)
    findings.aim(speed_up.over(ideal, "speed-up / that of independent loops"), "at least", 0.9)
    findings.aim(crowd.over(two, "64 workers / 2 workers"), "at least", 0.7)
    memory, disk = footprint(lab)
    findings.aim(Figure("peak shared memory, count of 10^9", "MB", [memory / 1e6]), "under", 64)
    findings.aim(Figure("peak disk space, count of 10^9", "MB", [disk / 1e6]), "under", 100)
    return findings


def space_of(paths: Iterable[Path]) -> int:
    total = 0
    for path in paths:
        with contextlib.suppress(FileNotFoundError):
            total += path.stat().st_blocks * 512
    return total


def footprint(lab: Lab) -> tuple[int, int]:
    """The peaks of shared memory and of the state directory, in a run that is not timed."""
    with lab.site() as site:
        jobs = lab.size(BILLION)
        job = site.job(count=jobs, call="empty")
        run = site.start("atmost", "run", job, "-j", 2, "--worker", site.program("bench-worker"))
        memory = disk = 0
        while not has_exited(run, within=0.02):
            memory = max(memory, space_of(segments_of(run.pid)))
            disk = max(disk, space_of(site.state.rglob("*")))
        site.finish(run)
        contenders.check_count(site.counts()["succeeded"], jobs)
        if memory == 0:
            raise BenchError("the run's shared memory was never seen")
        return memory, max(disk, space_of(site.state.rglob("*")))
