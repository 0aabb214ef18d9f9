"""From one job to ten million rows: time to the first job, submission, status and recovery."""

import os
import signal
import time
from pathlib import Path
from statistics import median

import servers
from contenders import TRUE, check_count
from lab import Lab, Site
from processes import BenchError
from results import Figure, Findings, interleaved

MILLION = 10**6


def write_payouts(path: Path, rows: int) -> None:
    """Keys are distinct and in no order: the multiplier is coprime to the modulus."""
    with path.open("w") as file:
        file.write("invoice,iban,amount\n")
        for n in range(rows):
            file.write(f"INV-{n * 387_420_489 % 10**9:09},DE{n:020},{n % 9000}.50\n")
        file.flush()
        os.fsync(file.fileno())


def one_job_ms(lab: Lab) -> float:
    with lab.site() as site:
        return 1000 * site.run("atmost", "run", site.job(count=1, command=[TRUE])).seconds


def first_job(lab: Lab, rows: Path) -> tuple[float, int]:
    """The seconds until it, and the largest process of a run that goes on for 500 jobs."""
    with lab.site() as site:
        command = [site.program("bench-effect"), "0", "{invoice}"]
        job = site.job(input=str(rows), key="{invoice}", command=command)
        began = time.monotonic()
        run = site.start("atmost", "run", job, "-j", 2)
        seconds = site.await_effect() - began
        site.await_effect(500)
        os.kill(run.pid, signal.SIGTERM)
        return seconds, site.finish(run, codes=(4,))


def start(lab: Lab) -> Findings:
    findings = Findings()
    samples = [one_job_ms(lab) for _ in range(4 * lab.repeats)]
    findings.aim(Figure("one job, start to exit, new state directory", "ms", samples), "under", 50)
    with lab.site() as inputs:
        write_payouts(inputs.path / "rows.csv", lab.size(MILLION))
        runs = [first_job(lab, inputs.path / "rows.csv") for _ in range(lab.repeats)]
    findings.aim(Figure("1 million rows, to the first job", "s", [s for s, _ in runs]), "under", 3)
    megabytes = [rss / 1e6 for _, rss in runs]
    findings.aim(Figure("1 million rows, largest process", "MB", megabytes), "under", 200)
    return findings


def status_ms(site: Site) -> float:
    return 1000 * median(site.run("atmost", "status", "batch").seconds for _ in range(5))


def start_worker(site: Site, stop_at_call: int) -> None:
    site.start("bench-worker", env={**site.env, "BENCH_STOP_AT_CALL": str(stop_at_call)})


def life_of_batch(site: Site, path: Path, rows: int) -> dict[str, float]:
    """Submits it, runs nine tenths, kills everything, removes shared memory and starts again."""
    daemon, _ = servers.start_atmostd(site)
    job = site.job(input=str(path), key="{invoice}", call="mixed")
    submit = site.run("atmost", "submit", job)
    check_count(site.counts()["pending"], rows)
    fresh_ms = status_ms(site)
    peak_rss = max(submit.peak_rss, servers.stop(site, daemon))

    servers.start_atmostd(site)
    for _ in range(2):
        start_worker(site, stop_at_call=rows * 45 // 100)
    site.await_effect(1)
    slowest_ms = max(fresh_ms, status_ms(site))
    if site.crash() == 0:
        raise BenchError("the batch's shared memory was not found")

    began = time.monotonic()
    servers.start_atmostd(site)
    start_worker(site, stop_at_call=1)
    recovery = site.await_effect(2) - began
    return {"submit": submit.seconds, "rss": peak_rss / 1e6, "status": slowest_ms, "back": recovery}


def rows(lab: Lab) -> Findings:
    lives: dict[int, list[dict[str, float]]] = {1: [], 10: []}
    with lab.site() as inputs:
        for millions in lives:
            write_payouts(inputs.path / f"{millions}.csv", lab.size(millions * MILLION))
        for millions in interleaved(list(lives), lab.long_repeats):
            with lab.site() as site:
                path = inputs.path / f"{millions}.csv"
                lives[millions].append(life_of_batch(site, path, lab.size(millions * MILLION)))

    def figure(millions: int, key: str, what: str, unit: str) -> Figure:
        samples = [life[key] for life in lives[millions]]
        return Figure(f"{millions} million rows, {what}", unit, samples)

    small, large = (figure(millions, "submit", "submit", "s") for millions in lives)
    findings = Findings([small, large])
    findings.aim(large.over(small, "submit, 10 million rows / 1 million"), "at most", 12)
    findings.aim(figure(10, "rss", "largest process in submit", "MB"), "under", 500)
    for millions in lives:
        findings.aim(figure(millions, "status", "status", "ms"), "under", 100)
    findings.aim(figure(10, "back", "recovery to the next job", "s"), "under", 2)
    return findings
