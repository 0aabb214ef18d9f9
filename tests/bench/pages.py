"""The report and the live pages of a million jobs, and what an open page costs a running batch."""

import contextlib
import re
import threading
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from contenders import check_count
from lab import Lab, Site
from processes import BenchError, until
from results import Figure, Findings, compare
from scale import MILLION, write_payouts

SCRIPT = Path(__file__).resolve().parents[2] / "daemon/web/assets/live.js"
# Rows whose amount is one of these fail: about one in a hundred, and each says why.
HANDLER = r"""/"amount":"[0-9]*77\./ { print "account closed" > "/dev/stderr"; print "{\"ok\":false}"; next }
{ print "{\"ok\":true}" }"""
PAGES = {
    "the batch": "batch?name=batch",
    "its failed jobs": "jobs?name=batch&state=failed",
    "a search that finds nothing": "jobs?name=batch&q=nobody",
    "one job": "job?name=batch&id=77",
}


def submit(site: Site, rows: Path, handler: list[str]) -> Path:
    job = site.job(input=str(rows), key="{invoice}", handler=handler)
    with job.open("a") as file:
        file.write('expect = { max = { amount = "9000" } }\n')  # so that the pages sum a column
    site.run("atmost", "run", job, "--limit", 0, codes=(4,))
    return job


def start_ui(site: Site) -> str:
    printed = site.path / "address"
    with printed.open("w") as file:
        site.start("atmost", "ui", stdout=file)
    until(lambda: printed.read_text().endswith("\n"), "the pages' address")
    return printed.read_text().strip()


def fetch_seconds(address: str) -> float:
    began = time.monotonic()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as response:
        response.read()
    return time.monotonic() - began


def script_constant(name: str) -> float:
    found = re.search(rf"const {name} = (\d+);", SCRIPT.read_text())
    if found is None:
        raise BenchError(f"{SCRIPT} has no {name}")
    return float(found[1])


@contextlib.contextmanager
def open_page(address: str) -> Iterator[None]:
    """Asks for it as often as its script would. The browser's own work is not counted."""
    least, factor = script_constant("LEAST_PAUSE_MS") / 1000, script_constant("PAUSE_FACTOR")
    closed = threading.Event()

    def keep_up_to_date() -> None:
        while not closed.wait(max(least, factor * fetch_seconds(address))):
            pass

    thread = threading.Thread(target=keep_up_to_date)
    thread.start()
    try:
        yield
    finally:
        closed.set()
        thread.join()


def finished_batch(lab: Lab, rows: Path, findings: Findings) -> None:
    with lab.site() as site:
        script = site.path / "handler.awk"
        script.write_text(HANDLER)
        job = submit(site, rows, ["mawk", "-W", "interactive", "-f", str(script)])
        site.run("atmost", "run", job, "-j", 2, codes=(1,))
        counts = site.counts()
        check_count(counts["succeeded"] + counts["failed"], lab.size(MILLION))
        reports = [site.run("atmost", "report", "batch") for _ in range(lab.repeats)]
        seconds = [each.seconds for each in reports]
        megabytes = [len(each.output.encode()) / 1e6 for each in reports]
        findings.aim(Figure("1 million jobs, the report", "s", seconds), "under", 3)
        findings.aim(Figure("1 million jobs, the report's size", "MB", megabytes), "under", 2)
        address = start_ui(site)
        for what, page in PAGES.items():
            samples = [1000 * fetch_seconds(address + page) for _ in range(lab.repeats)]
            findings.aim(Figure(f"1 million jobs, live page of {what}", "ms", samples), "under", 300)


def pages(lab: Lab) -> Findings:
    findings = Findings()
    with lab.site() as inputs:
        rows = inputs.path / "rows.csv"
        write_payouts(rows, lab.size(MILLION))
        finished_batch(lab, rows, findings)

        def run_seconds(watched: bool) -> float:
            with lab.site() as site:
                job = submit(site, rows, [site.program("bench-handler")])
                page = start_ui(site) + PAGES["the batch"]
                with open_page(page) if watched else contextlib.nullcontext():
                    seconds = site.run("atmost", "run", job, "-j", 2).seconds
                check_count(site.counts()["succeeded"], lab.size(MILLION))
                return seconds

        alone, watched = compare(run_seconds, [False, True], lab.long_repeats)
    slower = [100 * (with_page / without - 1) for without, with_page in zip(alone, watched)]
    findings.aim(Figure("a million handler jobs, slowed by an open page", "%", slower), "under", 5)
    return findings
