"""atmostd with idle workers: how soon it reacts, what it costs at rest, and how it ages."""

import time

import servers
from contenders import TRUE
from lab import Lab, Site
from processes import Process, cpu_seconds
from results import Figure, Findings, compare

WORKERS = 16


def start_workers(site: Site, count: int) -> list[Process]:
    return [site.start("atmost-worker") for _ in range(count)]


def submit_one_job(site: Site) -> tuple[float, float]:
    """Milliseconds from starting `atmost submit` to its exit, and to the job's effect."""
    index = len(site.effects())
    name = f"timed-{index}"
    job = site.job(name, count=1, command=[site.program("bench-effect"), "0", name])
    time.sleep(0.1)  # for the workers to fall asleep
    began = time.monotonic()
    seconds = site.run("atmost", "submit", job).seconds
    started = site.await_effect(index)
    site.run("atmost", "wait", name)
    return 1000 * seconds, 1000 * (started - began)


def idle_percent(members: list[Process], seconds: float) -> float:
    before = sum(cpu_seconds(member.pid) for member in members)
    time.sleep(seconds)
    return 100 * (sum(cpu_seconds(member.pid) for member in members) - before) / seconds


def reaction(lab: Lab, findings: Findings) -> None:
    with lab.site() as site:
        members = [servers.start_atmostd(site)[0], *start_workers(site, WORKERS)]
        submit_one_job(site)  # by whose end the workers are up
        delays = [submit_one_job(site)[1] for _ in range(4 * lab.repeats)]
        idle = [idle_percent(members, 0.2 if lab.quick else 3) for _ in range(lab.long_repeats)]
    name = f"submit to first start, {WORKERS} idle workers"
    findings.aim(Figure(name, "ms", delays), "under", 20)
    findings.aim(Figure(f"idle daemon and {WORKERS} workers", "% of a core", idle), "under", 0.5)


def start_up_ms(site: Site) -> float:
    daemon, seconds = servers.start_atmostd(site)
    servers.stop(site, daemon)
    return 1000 * seconds


def ageing(lab: Lab, findings: Findings) -> None:
    with lab.site() as young, lab.site() as old:
        sites = [young, old]
        daemons = [servers.start_atmostd(site)[0] for site in sites]
        workers = [start_workers(site, 2) for site in sites]
        for number in range(lab.size(1000)):
            old.run("atmost", "submit", "--wait", old.job(f"old-{number}", count=1, command=[TRUE]))
        submits = compare(lambda site: submit_one_job(site)[0], sites, 3 * lab.repeats)
        for site, daemon, crew in zip(sites, daemons, workers):
            for process in [*crew, daemon]:
                servers.stop(site, process)
        start_ups = compare(start_up_ms, sites, 3 * lab.repeats)
    for what, (few, many) in ("submit", submits), ("start-up", start_ups):
        before = Figure(f"{what}, young state directory", "ms", few)
        after = Figure(f"{what}, after 1,000 finished batches", "ms", many)
        findings.figures += [before, after]
        findings.aim(after.over(before, f"{what}, 1,000 finished batches / young"), "at most", 2)


def service(lab: Lab) -> Findings:
    findings = Findings()
    reaction(lab, findings)
    ageing(lab, findings)
    return findings
