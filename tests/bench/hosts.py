"""Batches in PostgreSQL: what a database costs one host, how hosts add up, and what a grant costs."""

import contextlib
import dataclasses
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import contenders
import servers
from contenders import Contender, check_count, race
from lab import Lab, Site
from processes import Process
from results import RATE, Figure, Findings, interleaved
from scale import MILLION, status_ms, write_payouts

sys.path.append(str(Path(__file__).resolve().parents[1] / "process"))
from database_proxy import DatabaseProxy  # type: ignore[import]

WORKERS = 2
HOSTS = 16


@contextlib.contextmanager
def database(site: Site) -> Iterator[Process]:
    server = servers.start_postgres(site)
    site.env["ATMOST_DATABASE"] = f"host={site.path} user=bench dbname=postgres"
    try:
        yield server
    finally:
        servers.stop(site, server)


def with_database(site: Site, workers: int, jobs: int) -> float:
    with database(site):
        return contenders.atmost("handler")(site, workers, jobs)


def cpu_seconds(server: Process) -> float:
    """Of the connections that have ended, which the server has waited for."""
    fields = Path(f"/proc/{server.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


@dataclasses.dataclass
class Crowd:
    rate: float
    transactions_per_host: float  # a second
    answer_ms: float
    cpu_ms: float  # of the server, for each transaction


def crowd(lab: Lab, hosts: int, jobs_each: int, delay: float, **action: object) -> Crowd:
    with lab.site() as site, database(site) as server:
        site.run("atmost", "submit", site.job("batch", count=hosts * jobs_each, **action))
        proxy = DatabaseProxy(site.path / ".s.PGSQL.5432", delay)
        join = ["run", "--join", "batch", "-j", WORKERS, "--database", proxy.url("postgres", "bench")]
        cpu, began = cpu_seconds(server), time.monotonic()
        runs = [site.start("atmost", *join, "--state-dir", f"host-{n}") for n in range(hosts)]
        for run in runs:
            site.finish(run)
        seconds = time.monotonic() - began
        proxy.close()
        check_count(site.counts()["succeeded"], hosts * jobs_each)
        times = proxy.answer_times
        cpu_ms = 1000 * (cpu_seconds(server) - cpu) / len(times)
        rate = hosts * jobs_each / seconds
        return Crowd(rate, len(times) / hosts / seconds, 1000 * median(times), cpu_ms)


def one_host(lab: Lab, findings: Findings) -> None:
    field = [
        Contender("atmost with a database, 2 workers", with_database, WORKERS, 2 * MILLION),
        Contender("atmost without one", contenders.atmost("handler"), WORKERS, 2 * MILLION),
        Contender("PostgreSQL, a job a transaction", contenders.postgres, WORKERS, 4000),
    ]
    shared, alone, queue = race(lab, field, lab.long_repeats)
    findings.figures += [shared, alone, queue]
    findings.aim(shared.over(alone, "with a database / without"), "at least", 0.8)
    findings.aim(shared.over(queue, "with a database / a job a transaction"), "at least", 15)
    busy = crowd(lab, 1, lab.size(3 * MILLION), 0, handler=["bench-handler"])
    asked = Figure("one host with empty jobs, transactions", "1/s", [busy.transactions_per_host])
    findings.aim(asked, "at most", 10)


def many_hosts(lab: Lab, findings: Findings) -> None:
    runs: dict[tuple[int, float], list[Crowd]] = {(1, 0): [], (HOSTS, 0): [], (HOSTS, 0.02): []}
    for hosts, delay in interleaved(list(runs), lab.long_repeats):
        runs[hosts, delay].append(crowd(lab, hosts, lab.size(900), delay, command=["sleep", "0.1"]))
    one, near, far = runs.values()
    ideal = Figure(f"{HOSTS} times one host, 100 ms jobs", RATE, [HOSTS * run.rate for run in one])
    findings.figures.append(ideal)
    for name, measured in (f"{HOSTS} hosts", near), (f"{HOSTS} hosts, 20 ms away", far):
        rate = Figure(f"atmost, {name}", RATE, [run.rate for run in measured])
        findings.figures.append(rate)
        findings.aim(rate.over(ideal, f"{name} / {HOSTS} times one"), "at least", 0.9)
    # A batch's row is locked until each commit is on disk, so its grants take turns.
    per_batch = [1000 / (a.answer_ms * b.transactions_per_host) for a, b in zip(one, near)]
    per_core = [1000 / (run.cpu_ms * run.transactions_per_host) for run in near]
    findings.figures += [
        Figure("transactions of each host", "1/s", [run.transactions_per_host for run in near]),
        Figure("a grant, until it is answered", "ms", [run.answer_ms for run in one]),
        Figure("a grant, the server's processor time", "ms", [run.cpu_ms for run in near]),
        Figure("so one batch carries at least", "hosts", per_batch),
        Figure("and each core of the server", "hosts", per_core),
    ]


def many_rows(lab: Lab, findings: Findings) -> None:
    rows = lab.size(10 * MILLION)
    with lab.site() as site, database(site):
        write_payouts(site.path / "rows.csv", rows)
        job = site.job(input="rows.csv", key="{invoice}", call="empty")
        seconds = site.run("atmost", "submit", job).seconds
        check_count(site.counts()["pending"], rows)
        findings.aim(Figure("10 million rows, submit", "s", [seconds]), "under", 60)
        findings.aim(Figure("10 million rows, status", "ms", [status_ms(site)]), "under", 200)


def hosts(lab: Lab) -> Findings:
    findings = Findings()
    for part in one_host, many_hosts, many_rows:
        part(lab, findings)
    return findings
