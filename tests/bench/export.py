"""A million rows given back, each with the value that its job answered."""

import csv
import io
import sys

from contenders import check_count
from lab import Lab, Site
from processes import BenchError
from results import Figure, Findings, compare
from scale import MILLION, write_payouts

BANK = """
import json, sys
for line in sys.stdin:
    job = json.loads(line)
    said = {"object": "transfer", "status": "paid", "row": job["row"], "id": "tr_" + job["key"]}
    print(json.dumps({"ok": True, "output": json.dumps(said)}), flush=True)
"""
FORMS = {"csv": "CSV", "jsonl": "JSON Lines"}


def run_payouts(site: Site, rows: int) -> None:
    write_payouts(site.path / "rows.csv", rows)
    (site.path / "bank.py").write_text(BANK)
    handler = [sys.executable, "bank.py"]
    job = site.job(input="rows.csv", key="{invoice}", handler=handler)
    site.run("atmost", "run", job, "-j", 2)


def check_results(site: Site, rows: int) -> None:
    text = site.run("atmost", "jobs", "batch", "--format", "csv").output
    count = 0
    for count, row in enumerate(csv.DictReader(io.StringIO(text)), 1):
        if row["transfer"] != "tr_" + row["invoice"]:
            raise BenchError(f"row {count} came back with the result {row['transfer']!r}")
    check_count(count, rows)


def export(lab: Lab) -> Findings:
    rows = lab.size(MILLION)
    with lab.site() as site:

        def seconds(form: str) -> float:
            return site.run("atmost", "jobs", "batch", "--format", form).seconds

        run_payouts(site, rows)
        [plain] = compare(seconds, ["csv"], lab.long_repeats)
        job = site.path / "batch.toml"
        job.write_text(job.read_text() + 'results = { transfer = "/id" }\n')
        site.run("atmost", "run", job)
        check_results(site, rows)
        timed = compare(seconds, list(FORMS), lab.long_repeats)

    findings = Findings([Figure("1 million jobs as CSV, without results", "s", plain)])
    for name, samples in zip(FORMS.values(), timed):
        findings.aim(Figure(f"1 million jobs as {name}, with results", "s", samples), "under", 10)
    return findings
