"""`run` and `submit` with --name, and no job file."""

import re
import subprocess

import pytest
from harness import PATIENCE
from service import start_daemon, start_workers

# Its effect is one line with its arguments.
RECORD = '#!/bin/sh\nIFS="|"; printf "%s\\n" "$*" >> effects\n'
PAYOUTS = "invoice,iban,amount\nA,DE1,1.50\nB,DE2,2.50\n"


@pytest.fixture(autouse=True)
def record(site):
    site.write("record", RECORD).chmod(0o755)
    site.write("pay.csv", PAYOUTS)


def run(site, *words, **options):
    return site.atmost("run", "--name", "batch", "-j", 1, *words, **options)


@pytest.mark.parametrize(
    "first", ["plain", "line", '{"a": 1}', "a,b;c", "sep=;", " $(touch ran) '{}' {line} ", "-n"]
)
def test_a_line_arrives_whole_whatever_it_looks_like(site, first):
    run(site, "--", "./record", "<{}>", "{{}}", input=f"{first}\n\nsecond\n")
    assert site.lines() == [f"<{first}>|{{}}", "<second>|{}"]
    assert not (site.path / "ran").exists()


def test_the_same_line_resumes_and_takes_new_lines(site):
    run(site, "--limit", 1, "--", "./record", "-x", input="a\nb\n", code=4)
    run(site, "--", "./record", "-x", input="b\na\n")
    run(site, "--", "./record", "-x", input="a\nb\nc\n")
    run(site, "--", "./record", "-x", input="./a\n./b\n./c\n", code=2)
    assert site.lines() == ["-x|a", "-x|b", "-x|c"]


def test_words_behind_the_dashes_are_the_commands_own(site):
    words = ["--", "--dry-run", "--name", "[a,b]", "", "--state-dir", "++"]
    run(site, "--", "./record", *words, input="x\n")
    assert site.lines() == ["|".join([*words, "x"])]


def test_a_table_and_a_job_file_make_the_same_batch(site):
    run(site, "--input", "pay.csv", "--key", "{invoice}", "--set", "timeout=30s", "--limit", 1,
        "--", "./record", "{iban}", "{amount}", code=4)
    site.atmost("run", site.job(input="pay.csv", key="{invoice}", command=["./record", "{iban}"]))
    run(site, "--key", "{invoice}", "--", "./record", "{iban}", input=PAYOUTS)
    assert site.lines() == ["DE1|1.50", "DE2"]


def test_set_takes_text_numbers_lists_and_tables(site):
    settings = ["env.A=007", "env.B=5", "env.C=[1]", 'env.D="a" # b', "env.E=x=y", "env.F=", 'env.G="q"',
                "env.H={}", "max_parallel=1", "retry_on=[75]", "results.id=/id", "expect.rows=1",
                "expect.sum.line=12.50"]
    script = 'echo "$A|$B|$C|$D|$E|$F|$G|$H|$#" >> effects; echo \'{"id": 3}\''
    run(site, *(f"--set={each}" for each in settings), "--", "sh", "-c", script, "sh", input="12.5\n")
    assert site.lines() == ['007|5|[1]|"a" # b|x=y||q|12.5|0']
    assert site.jobs()["12.5"]["result"] == {"id": 3}


def test_a_count_stands_in_for_the_lines(site):
    run(site, "--set", "count=2", "--", "./record")
    run(site, "--set", "count=3", "--", "./record", "n{}")
    assert site.lines() == ["1", "2", "n3"]


@pytest.mark.parametrize(
    "words, said",
    [
        ([], "nothing to run"),
        (["./record", "{}"], "put -- before it"),
        (["--set", "timeout", "--", "./record"], "NAME=VALUE"),
        (["--set", "timout=1s", "--", "./record"], "timeout"),
        (["--set", "timeout=30", "--", "./record"], "its unit"),
        (["--set", "name=other", "--", "./record"], "twice"),
        (["--", "./missing"], "./missing"),
        (["--", "sh", "-c", "./record {}"], "could run as code"),
        (["--", "sh", "-c"], "could run as code"),
        (["--input", "pay.csv", "--", "./record"], "read as a table"),
        (["--input", "pay.csv", "--", "./record", "{}", "{iban}"], "read as a table"),
        (["--", "./record"], "--set NAME=VALUE"),  # for duplicates = "skip"
    ],
)
def test_a_mistake_is_refused_with_its_remedy(site, words, said):
    assert said in run(site, *words, input="a\na\n", code=2).stderr
    assert site.lines() == [] and not site.state.exists()


def test_a_job_file_takes_none_of_it(site):
    job = site.job(count=1, file="-job.toml")
    for words in ([], [job, "--set", "count=2"], [job, "--input", "x"], [job, "--", "x"], [job, job]):
        assert "either one job file" in site.atmost("run", *words, code=2).stderr
    site.atmost("run", "--", "-job.toml")
    assert site.lines() == ["1"]


def test_five_failures_in_a_row_halt_it_unless_that_is_unset(site):
    failing = ["--", "sh", "-c", './record "$0"; exit 1']
    lines = "".join(f"{n}\n" for n in range(20))
    run(site, *failing, input=lines, code=4)
    assert site.counts() == {"failed": 5, "pending": 15}
    run(site, "--set", "halt_streak=0", *failing, input=lines, code=1)
    assert site.lines() == lines.split()


@pytest.mark.parametrize("piped", [False, True])
def test_the_hint_starts_the_rest_and_nothing_else(site, piped):
    rows = [] if piped else ["--input", "pay.csv"]
    site.env["ATMOST_STATE_DIR"] = str(site.path / "elsewhere")
    said = run(site, *rows, "--key", "{invoice}", "--set", "env.X=a b", "--limit", 1, "--state-dir",
               "my state", "--", "./record", "it's {iban}", "$X", input=PAYOUTS, code=4).stdout
    hint = re.search(r"atmost run .*", said)[0]
    assert ("same input" in said) == piped
    subprocess.run(["bash", "-c", hint], input=PAYOUTS, text=True, cwd=site.path, env=site.env,
                   check=True, timeout=PATIENCE)
    assert site.lines() == ["it's DE1|$X", "it's DE2|$X"]


def test_submit_takes_the_same_line(site):
    start_daemon(site)
    start_workers(site, 1, cwd="/")
    for _ in range(2):
        site.atmost("submit", "--name", "batch", "--wait", "--", "./record", input="a\nb\n")
    assert site.lines() == ["a", "b"]
