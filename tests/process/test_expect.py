"""[expect] refuses a wrong input before its first job, however the input arrives."""

import subprocess

import pytest
from harness import BIN, until
from service import await_counts, not_taken, start_daemon, start_workers

ROWS = "invoice,account,amount\nA,1234567890123456,0.10\nB,0034567890123456,0.20\nC,9994567890123456,1000\n"
EXPECT = {
    "rows": 3,
    "sum": {"amount": "1000.3"},
    "min": {"Amount": "0.1"},
    "max": {"amount": 1000},
    "match": {"account": "[0-9]{16}"},
}


def payouts(site, rows, expect, **settings):
    site.write("in.csv", rows)
    return site.job(input=site.path / "in.csv", key="{invoice}", expect=expect, **settings)


def amounts(site, values, expect):
    rows = "".join(f'K{n},"{value}"\n' for n, value in enumerate(values))
    return payouts(site, "invoice,amount\n" + rows, expect)


def refusal(site, job):
    message = site.atmost("run", job, code=2).stderr
    assert site.lines() == [] and not site.state.exists()
    return message


def test_an_input_that_is_as_expected_runs(site):
    site.atmost("run", payouts(site, ROWS, EXPECT))
    assert sorted(site.lines()) == ["A", "B", "C"]


@pytest.mark.parametrize(
    "old, new, said",
    [
        ("C,9994567890123456,1000\n", "", ["has 2 rows, not 3", "is 0.30, not 1000.3"]),
        (",1000\n", ",100", ["is 100.30, not 1000.3"]),
        ("0.20", "0.40", ["is 1000.50, not 1000.3"]),
        (",1000\n", ",1000.01\n", ["in.csv:4:", "above 1000"]),
        ("0.10", "-0.10", ["in.csv:2:", "below 0.1"]),
        ("1234567890123456", "1.2E+15", ["in.csv:2:", "1.2E+15", "does not match"]),
        ("0034567890123456", "00345678901234567", ["in.csv:3:", "does not match"]),
        ("0034567890123456", '"0034567890123456\n"', ["in.csv:3:", "does not match"]),
        ("0.20", "", ["in.csv:3:", "not a number"]),
        (",1000\n", ",1E+3\n", ["in.csv:4:", "not a number"]),
        (",1000\n", ',"1,000"\n', ["in.csv:4:", "two ways", "decimal_mark"]),
        (",1000\n", ",1.000\n", ["in.csv:4:", "two ways"]),
        ("amount", "amonut", ["`amount`", "amonut"]),
    ],
)
def test_any_miss_refuses_the_input_whole(site, old, new, said):
    message = refusal(site, payouts(site, ROWS.replace(old, new), EXPECT))
    assert [words for words in said if words not in message] == [], message


@pytest.mark.parametrize(
    "values, expect",
    [
        (["0.1"] * 10, {"sum": {"amount": "1"}}),
        (["9" * 60 + ".99", "0.01", "-1"], {"sum": {"amount": "9" * 60}}),
        (["010", "0.08", "-20.5"], {"sum": {"amount": "-10.42"}}),
        (["1.234,50", "0,5"], {"sum": {"amount": "1235.00"}}),
        (["1.005", "2.675"], {"sum": {"amount": "3.680"}}),
        (["1.005", "2,5"], {"sum": {"amount": "1007.5"}, "decimal_mark": ","}),
        (["1,005", "2.5"], {"sum": {"amount": "1007.5"}, "decimal_mark": "."}),
        ([], {"rows": 0, "sum": {"amount": "0.00"}}),
    ],
)
def test_sums_are_exact(site, values, expect):
    site.atmost("run", amounts(site, values, expect), "--dry-run")
    refusal(site, amounts(site, [*values, "0,0000000001"], expect))


@pytest.mark.parametrize(
    "expect, said",
    [
        ({"sum": {"amount": 1000.3}}, "in quotes"),
        ({"sum": {"amount": "1,000"}}, "only digits and a point"),
        ({"sum": "1000.3"}, "table by column"),
        ({"row": 3}, "rows"),
        ({"timeout": "1s"}, "move it above"),
        ({"match": {"account": "(?=1)"}}, "RE2"),
        ({"max": {"amount": "1", "AMOUNT": "5000"}}, "twice"),
    ],
)
def test_a_mistake_in_expect_is_refused_with_its_line(site, expect, said):
    message = refusal(site, payouts(site, ROWS, expect))
    assert "batch.toml:4:" in message and said in message


def test_a_pattern_cannot_take_exponential_time(site):
    job = amounts(site, ["a" * 100_000], {"match": {"amount": "(a+)+b"}})
    assert "does not match" in refusal(site, job)


def test_a_count_has_only_its_rows(site):
    assert "5 rows, not 4" in refusal(site, site.job(count=5, expect={"rows": 4}))
    assert "only `rows`" in refusal(site, site.job(count=5, expect={"max": {"n": 3}}))
    site.atmost("run", site.job(count=5, expect={"rows": 5}))


def test_a_resubmission_is_checked_whole_and_changes_nothing(site):
    site.atmost("run", payouts(site, ROWS, EXPECT), "--limit", 1, code=4)
    site.atmost("run", payouts(site, ROWS.replace("0.20", "20"), EXPECT), code=2)
    assert site.lines() == ["A"] and site.jobs()["B"]["row"]["amount"] == "0.20"


def test_the_service_takes_no_input_that_misses(site):
    start_daemon(site)
    start_workers(site, 1)
    cut_off = ROWS[: ROWS.index("C,")]
    assert "2 rows, not 3" in site.atmost("submit", payouts(site, cut_off, EXPECT), code=2).stderr
    payouts(site, cut_off, EXPECT, file="jobs.d/batch.toml", workdir="..")
    until(lambda: "2 rows, not 3" in not_taken(site).get("batch.toml", {}).get("reason", ""))
    assert site.lines() == [] and site.counts() == {}
    site.write("whole.csv", ROWS).rename(site.path / "in.csv")
    await_counts(site, {"succeeded": 3})
    assert site.lines() == ["A", "B", "C"]


def test_workers_do_not_load_re2():
    def needs_re2(program):
        return "libre2" in subprocess.check_output(["ldd", program], text=True)

    assert needs_re2(BIN / "atmost") and not needs_re2(BIN / "atmost-worker")
