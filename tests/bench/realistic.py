"""A batch with rows, output and failures, beside one of empty jobs."""

from pathlib import Path

import contenders
from contenders import Contender, Method, check_count, race
from lab import Lab, Site
from results import Findings
from scale import MILLION, write_payouts
from throughput import EACH_WINDOW


def payouts(rows: Path, path: str) -> Method:
    """Each job prints 100 bytes, and one in ten fails."""

    def method(site: Site, workers: int, jobs: int) -> float:
        action = {"handler": [site.program("bench-handler"), "realistic"], "call": "realistic"}
        job = site.job("batch", input=str(rows), key="{invoice}", **{path: action[path]})
        worker = ["--worker", site.program("bench-worker")] if path == "call" else []
        site.run("atmost", "run", job, "--limit", 0, *worker, codes=(4,))
        seconds = site.run("atmost", "run", job, "-j", workers, *worker, codes=(1,)).seconds
        counts = site.counts()
        check_count(counts["succeeded"] + counts["failed"], jobs)
        return seconds

    return method


def realistic(lab: Lab) -> Findings:
    with lab.site() as inputs:
        rows = inputs.path / "rows.csv"
        write_payouts(rows, lab.size(MILLION))
        field = [
            Contender("atmost, realistic handler", payouts(rows, "handler"), 2, MILLION, EACH_WINDOW),
            Contender("atmost, empty handler", contenders.atmost("handler"), 2, MILLION, EACH_WINDOW),
            Contender("atmost, realistic call", payouts(rows, "call"), 2, MILLION, EACH_WINDOW),
            Contender("SQLite", contenders.sqlite, 2, 4000, "WAL, synchronous=FULL"),
        ]
        findings = Findings(race(lab, field, lab.long_repeats))
    handler, empty, call, sqlite = findings.figures
    findings.aim(handler.over(empty, "realistic handler / empty handler"), "at least", 0.7)
    findings.aim(call.over(sqlite, "realistic call / SQLite"), "at least", 300)
    return findings
