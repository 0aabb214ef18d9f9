"""`atmost init` prints a job file that needs only its command."""

import subprocess
import tomllib

import openpyxl
import pytest
from harness import BIN, PATIENCE
from http_servers import api  # noqa: F401

PAYOUTS = """No,Payee,Invoice no,Account,Amount
1,Ann,INV-7,0012345678,10.50
2,Ann,INV-8,0012345678,1200
3,Bob,INV-9,9912345678,0.25
"""
RECORD = '#!/bin/sh\necho "$ATMOST_KEY" >> effects\n'


def init(site, rows, *words, name="pay.csv"):
    site.write(name, rows)
    result = site.atmost("init", name, *words)
    assert "refused" not in result.stderr
    site.write("job.toml", result.stdout)
    return tomllib.loads(result.stdout)


def run_it(site, job="job.toml", code=0):
    site.write("your-program", RECORD).chmod(0o755)
    return site.atmost("run", job, "-j", 1, code=code)


def test_it_finds_the_key_and_the_figures(site):
    assert init(site, PAYOUTS) == {
        "name": "pay",
        "input": "pay.csv",
        "key": "{Invoice no}",
        "command": ["./your-program", "{No}", "{Payee}", "{Invoice no}", "{Account}", "{Amount}"],
        "halt_streak": 5,
        "vanished": "refuse",
        "expect": {
            "rows": 3,
            "sum": {"Amount": "1210.75"},
            "max": {"Amount": "1200"},
            "match": {"Account": "[0-9]{10}"},
        },
    }
    # As it stands, it must not use the keys up.
    assert "your-program" in site.atmost("run", "job.toml", code=2).stderr
    assert not site.state.exists()
    site.write("pay.csv", PAYOUTS.replace("0012345678", "12345678"))
    run_it(site, code=2)
    site.write("pay.csv", PAYOUTS)
    run_it(site)
    assert site.lines() == ["INV-7", "INV-8", "INV-9"]


@pytest.mark.parametrize(
    "name, rows, key, keys",
    [
        ("a.csv", "id,ref\n7,x\n7 ,y\n", "{ref}", ["x", "y"]),
        ("a.csv", "id,email\n,a@x\n2,b@x\n", "{email}", ["a@x", "b@x"]),
        ("a.csv", "payee,amount\nAnn,1\nAnn,2\n", None, ["1,Ann", "2,Ann"]),
        ("a.csv", ",id,amount\n0,a,1\n1,b,2\n", "{id}", ["a", "b"]),
        ("a.csv", 'id;"Betrag ""€""";{x}\na;1.234;1\nb;2,50;2\n', "{id}", ["a", "b"]),
        ("a.csv", "id;name;amount\na;x;1,50\nb;y;2,50\n", "{id}", ["a", "b"]),
        ("a.csv", 'id,"two\nlines = 1"\na,b\n', "{id}", ["a"]),
        ("a.csv", "id,amount\n", "{id}", []),
        ("-a b.txt", "x\ny\n", "{line}", ["x", "y"]),
        ("a.jsonl", '{"id": "a", "x": 1}\n{"id": "b", "note": "n"}\n', "{id}", ["a", "b"]),
    ],
)
def test_what_it_prints_runs(site, name, rows, key, keys):
    assert init(site, rows, name=f"./{name}").get("key") == key
    run_it(site)
    assert site.lines() == keys


def test_it_sums_no_number_that_could_be_read_in_two_ways(site):
    assert init(site, "id,amount\na,1.234\nb,2\n")["expect"] == {"rows": 2}
    expect = init(site, "id;amount\na;1.234\nb;2,5\n")["expect"]
    assert (expect["sum"], expect["decimal_mark"]) == ({"amount": "1236.5"}, ",")


def test_settings_for_reading_are_used_and_kept(site):
    site.write("pay.csv", "a,1\nb,2\n")
    assert "--set" in site.atmost("init", "pay.csv", code=2).stderr
    job = init(site, "a,1\nb,2\n", "--set", 'columns=["id", "amount"]', "--set", "delimiter=,")
    assert (job["columns"], job["delimiter"], job["expect"]["rows"]) == (["id", "amount"], ",", 2)
    assert site.atmost("init", "pay.csv", "--set", "timeout=1s", code=2).stdout == ""


def test_the_input_is_found_from_where_the_job_file_was_written(site):
    site.write("data/pay.csv", PAYOUTS)
    for path in ("data/pay.toml", "jobs/pay.toml", "pay.toml"):
        with site.write(path, "").open("w") as file:
            subprocess.run([BIN / "atmost", "init", "data/pay.csv"], stdout=file, cwd=site.path,
                           env=site.env, check=True, timeout=PATIENCE)
        job = site.path / path
        assert (job.parent / tomllib.loads(job.read_text())["input"]).read_text() == PAYOUTS


def test_the_key_and_the_amount_of_a_wide_table_are_passed(site):
    names = [f"c{n}" for n in range(9)]
    job = init(site, f"{','.join(names)},invoice,amount\n{'x,' * 9}A,1.50\n")
    assert job["command"][1:] == [f"{{{name}}}" for name in [*names[:6], "invoice", "amount"]]


def test_a_workbook_gets_a_job_file_that_runs(site):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("May")):
        for row in (["invoice", "amount"], [f"{sheet.title}-1", 10.5], [f"{sheet.title}-2", 3]):
            sheet.append(row)
    book.save(site.path / "pay.xlsx")
    assert "--set" in site.atmost("init", "pay.xlsx", code=2).stderr
    text = site.atmost("init", "pay.xlsx", "--set", "sheet=May").stdout
    assert tomllib.loads(site.write("job.toml", text).read_text())["expect"]["sum"] == {"amount": "13.5"}
    run_it(site)
    assert site.lines() == ["May-1", "May-2"]


def test_with_a_url_it_posts_each_row_and_names_no_file_that_a_header_did(site, api):
    init(site, "invoice,account,amount,file:pay.csv\nA,007,10.50,x\n", "--url", api.url + "/pay")
    site.atmost("run", "job.toml", code=4)
    assert api.requests == [] and site.counts("pay") == {"pending": 1}
    site.env["API_TOKEN"] = "s3cret-token"
    site.atmost("run", "job.toml")
    [request] = api.requests
    assert request.headers["authorization"] == "Bearer s3cret-token"
    assert request.body == b'{"invoice":"A","account":"007","amount":10.50}'


def test_its_commented_settings_work_and_a_bad_url_is_refused(site, api):
    job = init(site, "invoice;amount\nA;1,50\n", "--url", api.url + "/pay")
    assert job["http"]["json"]["amount"] == "{amount}"  # JSON has no decimal comma
    text = (site.path / "job.toml").read_text()
    for start in ("results", "[http.reconcile]", "url", "done_if"):
        text = text.replace(f"# {start}", start)
    site.env["API_TOKEN"] = "s3cret-token"
    site.atmost("run", site.write("job.toml", text))
    assert site.jobs("pay")["A"]["result"] == {"id": "tr_pay"}
    assert site.atmost("init", "pay.csv", "--url", "bank", code=2).stdout == ""
