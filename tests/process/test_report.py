"""What the report and the live pages say about a batch."""

import csv
import io
import re
import subprocess

from harness import BIN, EFFECT
from pages import KILLS, Page, Ui, report

MARKUP = """<img src=x onerror="alert(1)"></pre></title>'"&amp;{{title}}"""


def tips(page):
    """Of the timeline's bars and marks."""
    return [Page(tip).text for tip in re.findall(r"<title>(.*?)</title>", page.source)[1:]]


def test_the_report_tells_the_whole_story(site):
    site.write("rows.csv", "id,amount\n" + "".join(f"A-{n},{n}000.10\n" for n in range(1, 11)))
    shell = f'[ "$ATMOST_KEY" != A-5 ] || {{ seq 100; echo no such account; exit 9; }}; {KILLS}'
    job = site.job(input="rows.csv", key="{id}", shell=shell, expect={"sum": {"amount": "55001.00"}})
    site.atmost("run", job, "-j", 2, code=3)
    site.atmost("resolve", "batch", "A-7", "--as", "succeeded", "--reason", "on the statement")
    page = report(site)
    parts = [
        "8 of 10 jobs succeeded; 1 failed and 1 is in doubt.",
        "Succeeded 8 47,000.80",
        "Failed 1 5,000.10",
        "In doubt 1 3,000.10",
        "All 10 55,001.00",
        "Worker 1",
        "1 in doubt: worker killed",
        "amount 3000.10",
        "1 failed: exit code 9",
        "may still have had its effect",
        "… 97 98 99 100 no such account",
        "Submit",
        "Resolve 1 settled as succeeded A-7 on the statement",
    ]
    assert re.search(".*".join(map(re.escape, parts)), page.text), page.text
    assert len({tip for tip in tips(page) if "worker killed" in tip}) == 2
    # Nothing is fetched, and nothing runs.
    addresses = [value for _, each in page.elements for name, value in each.items() if name in ("href", "src")]
    assert [each for each in addresses if not each.startswith(("#", "data:"))] == []
    assert not re.search(r"<script|<input|<button|@import|url\((?!#)", page.source)


def test_an_empty_batch_and_an_unknown_one(site):
    site.write("rows.csv", "id\n")
    site.atmost("run", site.job(input="rows.csv"))
    assert "This batch has no jobs." in report(site).text
    refusal = site.atmost("report", "bacth", code=2)
    assert refusal.stdout == "" and 'did you mean "batch"' in refusal.stderr


def test_damage_is_the_first_thing_said(site):
    site.atmost("run", site.job(count=3), "--limit", 1, code=4)
    [seats] = site.state.glob("batches/*/seats")
    seats.write_bytes(b"")
    assert "The record is damaged." in report(site, code=5).text


def test_waits_are_marked(site):
    shell = f'[ "$ATMOST_ATTEMPT" != 1 ] || exit 75; {EFFECT}'
    site.atmost("run", site.job(count=1, shell=shell, retry_on=[75]))
    said = tips(report(site))
    assert any("tried later" in tip for tip in said) and any(tip.startswith("waited") for tip in said)


def test_a_large_batch_keeps_what_is_rare_and_stays_small(site):
    # Every tenth job fails, with much to say. One is killed, and settled afterwards.
    handler = """import json, os, sys
for line in sys.stdin:
    n = int(json.loads(line)["key"])
    if n == 4321: os._exit(1)
    if n % 10 == 0: print('"' * 900, file=sys.stderr, flush=True)
    print(json.dumps({"ok": n % 10 != 0}), flush=True)"""
    site.atmost("run", site.job(count=10_000, handler=["python3", "-c", handler]), "-j", 2, code=3)
    site.atmost("resolve", "batch", "4321", "--as", "succeeded", "--reason", "seen")
    for page in (report(site), Ui(site).get()):
        assert "9,000 of 10,000 jobs succeeded; 1,000 failed." in page.text
        assert "Worker 1" not in page.text and "1 kill" in tips(page)
        drawn = sum(int(n.replace(",", "")) for n in re.findall(r" ([\d,]+) attempts? \(", page.source))
        assert abs(drawn - 10_000) < 5
        assert re.search(r"This shows \d+ of the 1,000 failed", page.text) and len(page.source) < 2e6


def test_users_text_stays_text_on_every_page(site):
    name = f"{MARKUP} ../?a=%41#"
    with (site.path / "rows.csv").open("w") as file:
        csv.writer(file).writerows([["id", MARKUP], [MARKUP, f"{MARKUP}\u202e"]])
    shell = r'printf "%s \377\033[2J\n" "$ATMOST_KEY"; kill -9 $$'
    site.atmost("run", site.job(name, "job.toml", input="rows.csv", key="{id}", shell=shell), code=3, text=False)
    site.atmost("cancel", name, "--reason", MARKUP)
    batches = Ui(site).get("")
    overview = batches.follow(name)
    question = overview.press("retry", MARKUP)
    pages = [batches, overview, overview.follow(MARKUP), overview.follow("In doubt"), report(site, name)]
    assert rf"{MARKUP}\xe2\x80\xae {MARKUP} \xff\x1b[2J" in overview.text
    for page in [*pages, question, question.confirm(MARKUP), question.confirm(status=409)]:
        assert MARKUP in page.text
        assert [each for each in page.elements if each[0] == "img" or "onerror" in each[1]] == []


def test_search_filter_paging_and_csv(site):
    rows = [f"K{n},{'Zoë Müller' if n == 142 else 'nobody'}\n" for n in range(1, 251)]
    site.write("rows.csv", "id,name\n" + "".join(rows[50:]))
    job = site.job(input="rows.csv", key="{id}", shell='[ "$ATMOST_KEY" != K52 ]', max_parallel=1)
    site.atmost("run", job, "--limit", 3, code=4)
    site.write("rows.csv", "id,name\n" + "".join(rows))  # so that ids are no longer positions
    site.atmost("run", job, "--limit", 0, code=4)
    ui = Ui(site)
    page, listed = ui.get("jobs?name=batch"), []
    while "Next page" in page.links:
        listed += page.keys()
        page = page.follow("Next page")
    assert listed + page.keys() == list(site.jobs())
    for query, keys in [
        ("q=m%C3%9CLLER", ["K142"]),
        ("q=zoe%CC%88", ["K142"]),
        ("q=+k25+", ["K25", "K250"]),
        ("q=k5&state=succeeded", ["K51", "K53"]),
        ("state=failed", ["K52"]),
        ("q=nothing", []),
    ]:
        assert ui.get(f"jobs?name=batch&{query}").keys() == keys
    assert "Attempt 1: failed, exit code 1" in ui.get().follow("K52").text
    for words, query in [((), ""), (("--state", "failed"), "&state=failed")]:
        download = ui.ask("GET", f"{ui.root}jobs.csv?name=batch{query}")
        assert download.body == site.atmost("jobs", "batch", "--format", "csv", *words).stdout
        assert "attachment" in download.headers["Content-Disposition"]
    assert len(list(csv.reader(io.StringIO(download.body)))) == 2


def test_a_jobs_page_has_its_results(site):
    site.atmost("run", site.job(count=1, shell="""echo '{"id": "tr_7"}'""", results={"transfer": "/id"}))
    assert "Results transfer tr_7 Attempts" in Ui(site).get("job?name=batch&id=0").text


def test_sums_are_exact_beyond_a_machine_word(site):
    amounts = ["999999999999999999"] * 20 + ["-0.5", "123456789012345678901234.25", "007"]
    site.write("rows.csv", "id,amount\n" + "".join(f"k{n},{each}\n" for n, each in enumerate(amounts)))
    job = site.job(input="rows.csv", key="{id}", expect={"min": {"amount": "-1"}})
    site.atmost("run", job, "--limit", 0, code=4)
    assert "Pending 23 123,476,789,012,345,678,901,220.75" in report(site).text


def test_the_pages_can_be_opened_before_anything_has_run(site):
    ui = Ui(site)
    assert "no batches yet" in ui.get("").text and not site.state.exists()
    site.atmost("run", site.job(count=2))
    assert "batch All 2 jobs succeeded." in ui.get("").text


def test_other_commands_do_not_load_the_web_server():
    def libraries(program):
        return subprocess.check_output(["ldd", BIN / program], text=True)

    assert "httplib" in libraries("atmost-pages") and not re.search("httplib|libssl", libraries("atmost"))
