"""Submitting a million rows from a workbook, beside the same rows from CSV."""

import dataclasses
import os
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import servers
from contenders import check_count
from lab import Finished, Lab
from results import Figure, Findings, compare, interleaved
from scale import MILLION, write_payouts

SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
RELATIONS = f"{SCHEMAS}/officeDocument/2006/relationships"
# What LibreOffice writes for every row. Excel writes less.
ROW = 'customFormat="false" ht="12.8" hidden="false" customHeight="false" outlineLevel="0" collapsed="false"'


def relationships(**targets: str) -> list[str]:
    each = [f'<Relationship Id="{k}" Type="{RELATIONS}/{k}" Target="{v}"/>' for k, v in targets.items()]
    return [f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">', *each, "</Relationships>"]


def sheet_of(rows: Iterable[list[str]]) -> Iterator[str]:
    """The amounts are numbers, and every other cell has a shared text of its own."""
    yield f"<worksheet {MAIN}><sheetData>"
    texts = 0
    for number, row in enumerate(rows, 1):
        cells = []
        for column, value in zip("ABC", row):
            is_text = not value[0].isdigit()
            kind, stored = ("s", str(texts)) if is_text else ("n", value)
            cells.append(f'<c r="{column}{number}" s="0" t="{kind}"><v>{stored}</v></c>')
            texts += is_text
        yield f'<row r="{number}" {ROW}>{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def texts_of(rows: Iterable[list[str]]) -> Iterator[str]:
    yield f"<sst {MAIN}>"
    for row in rows:
        yield "".join(f'<si><t xml:space="preserve">{v}</t></si>' for v in row if not v[0].isdigit())
    yield "</sst>"


def write_book(path: Path, csv: Path) -> None:
    def rows() -> Iterator[list[str]]:
        with csv.open() as file:
            yield from (line.rstrip().split(",") for line in file)

    sheets = f'<sheets><sheet name="Payouts" sheetId="1" xmlns:r="{RELATIONS}" r:id="worksheet"/></sheets>'
    parts: dict[str, Iterable[str]] = {
        "_rels/.rels": relationships(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": relationships(worksheet="sheet.xml", sharedStrings="text.xml"),
        "xl/workbook.xml": [f"<workbook {MAIN}>{sheets}</workbook>"],
        "xl/sheet.xml": sheet_of(rows()),
        "xl/text.xml": texts_of(rows()),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, pieces in parts.items():
            with archive.open(name, "w") as part:
                for piece in pieces:
                    part.write(piece.encode())


def submit(lab: Lab, path: Path, rows: int) -> Finished:
    with lab.site() as site:
        daemon, _ = servers.start_atmostd(site)
        job = site.job(input=str(path), key="{invoice}", call="mixed")
        done = site.run("atmost", "submit", job)
        check_count(site.counts()["pending"], rows)
        done.peak_rss = max(done.peak_rss, servers.stop(site, daemon))
        return done


def against_earlier_build(lab: Lab, path: Path, rows: int) -> Figure | None:
    """If ATMOST_EARLIER_BUILD names the build folder of another version."""
    if not (earlier := os.environ.get("ATMOST_EARLIER_BUILD")):
        return None
    labs = [lab, dataclasses.replace(lab, build=Path(earlier).resolve())]
    now, then = compare(lambda each: submit(each, path, rows).seconds, labs, 2 * lab.repeats)
    return Figure("", "s", now).over(Figure("", "s", then), "1 million rows from .csv, now / earlier build")


def workbooks(lab: Lab) -> Findings:
    """A sheet holds little more than a million rows, so the smaller input is a tenth of that."""
    sizes = {"100,000": lab.size(MILLION // 10), "1 million": lab.size(MILLION)}
    runs: dict[tuple[str, str], list[Finished]] = {(size, kind): [] for size in sizes for kind in ("csv", "xlsx")}
    with lab.site() as inputs:
        for rows in sizes.values():
            write_payouts(inputs.path / f"{rows}.csv", rows)
            write_book(inputs.path / f"{rows}.xlsx", inputs.path / f"{rows}.csv")
        for size, kind in interleaved(list(runs), lab.long_repeats):
            runs[size, kind].append(submit(lab, inputs.path / f"{sizes[size]}.{kind}", sizes[size]))
        change = against_earlier_build(lab, inputs.path / f"{lab.size(MILLION)}.csv", lab.size(MILLION))

    seconds = {
        (size, kind): Figure(f"{size} rows from .{kind}, submit", "s", [run.seconds for run in each])
        for (size, kind), each in runs.items()
    }
    book = seconds.pop(("1 million", "xlsx"))
    findings = Findings([*seconds.values(), book.over(seconds["1 million", "csv"], "1 million rows, .xlsx / .csv")])
    findings.aim(book, "under", 15)
    megabytes = [run.peak_rss / 1e6 for run in runs["1 million", "xlsx"]]
    findings.aim(Figure("1 million rows from .xlsx, largest process", "MB", megabytes), "under", 300)
    findings.aim(book.over(seconds["100,000", "xlsx"], ".xlsx, 1 million rows / 100,000"), "at most", 12)
    if change:
        findings.aim(change, "at most", 1)
    return findings
