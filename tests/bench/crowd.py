"""Hundreds of workers whose jobs only wait, beside xargs."""

import contextlib
import re
from pathlib import Path

from contenders import check_count
from lab import Lab, Site
from processes import family_of, has_exited
from results import Figure, Findings, compare

SLEEP = ["/bin/sleep", "1"]
# Workers, jobs, and how many times as long as xargs atmost may take.
CROWDS = [(256, 2048, None), (1000, 1000, 1.5), (1000, 8000, 1.1)]


def atmost_seconds(site: Site, workers: int, jobs: int) -> float:
    job = site.job(count=jobs, command=SLEEP)
    seconds = site.run("atmost", "run", job, "-j", workers).seconds
    check_count(site.counts()["succeeded"], jobs)
    return seconds


def xargs_seconds(site: Site, workers: int, jobs: int) -> float:
    (site.path / "ones").write_text(f"{SLEEP[1]}\n" * jobs)
    return site.run("xargs", "-a", "ones", "-P", workers, "-n1", SLEEP[0]).seconds


def bytes_used_by(pids: list[int]) -> int:
    """Each one's share of the pages that it maps, and its page tables."""
    kibibytes = 0
    for pid in pids:
        with contextlib.suppress(OSError):
            text = "".join(Path(f"/proc/{pid}/{n}").read_text() for n in ("smaps_rollup", "status"))
            kibibytes += sum(map(int, re.findall(r"^(?:Pss|VmPTE):\s*(\d+)", text, re.MULTILINE)))
    return kibibytes * 1024


def is_job(pid: int) -> bool:
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/comm").read_text() == "sleep\n"
    return False


def peak_megabytes(site: Site, workers: int, jobs: int) -> tuple[float, float]:
    """Of atmost's own processes and of the jobs, in a run that is not timed."""
    run = site.start("atmost", "run", site.job(count=jobs, command=SLEEP), "-j", workers)
    own = theirs = 0
    while not has_exited(run, 0.2):
        family = family_of(run.pid)
        sleepers = set(filter(is_job, family))
        theirs = max(theirs, bytes_used_by(list(sleepers)))
        own = max(own, bytes_used_by([pid for pid in family if pid not in sleepers]))
    site.finish(run)
    return own / 1e6, theirs / 1e6


def crowd(lab: Lab) -> Findings:
    findings = Findings()
    for all_workers, all_jobs, bound in CROWDS:
        workers, jobs = lab.size(all_workers), lab.size(all_jobs)

        def seconds(ours: bool, workers: int = workers, jobs: int = jobs) -> float:
            with lab.site() as site:
                return (atmost_seconds if ours else xargs_seconds)(site, workers, jobs)

        size = f"{workers:,} workers, {jobs:,} jobs"
        samples = compare(seconds, [True, False], lab.long_repeats)
        ours, xargs = (Figure(f"{n}, {size}", "s", s) for n, s in zip(("atmost", "xargs"), samples))
        ratio = ours.over(xargs, f"{size}: time / that of xargs")
        findings.figures += [ours, xargs]
        if bound is None:
            findings.figures.append(ratio)
        else:
            findings.aim(ratio, "at most", bound)
    with lab.site() as site:
        own, theirs = peak_megabytes(site, workers, jobs)
    findings.figures.append(Figure(f"memory of the {workers:,} jobs themselves", "MB", [theirs]))
    findings.aim(Figure(f"{size}: memory of all its processes", "MB", [own]), "under", 400)
    return findings
