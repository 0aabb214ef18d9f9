"""Editing the input and running it again."""

import random

import pytest
from harness import EFFECT, until

PAY = {"shell": 'echo "$ATMOST_KEY $AMOUNT" >> effects', "env": {"AMOUNT": "{amount}"}}


def payouts(site, rows, **settings):
    site.write("in.csv", "invoice,amount\n" + "".join(f"{row}\n" for row in rows))
    return site.job(**{"input": "in.csv", "key": "{invoice}", "max_parallel": 1, **PAY, **settings})


def stored(site):
    return {path: path.read_bytes() for path in site.state.rglob("*") if path.is_file() and path.name != "bell"}


def test_a_shuffled_utf16_file_with_a_new_row_runs_only_what_has_not_run(site):
    rows = [(f"é-{n:03}", f"{n},50") for n in range(100)]
    job = payouts(site, [f'{key},"{amount}"' for key, amount in rows])
    site.atmost("run", job, "--limit", 50, code=4)
    assert site.lines() == [" ".join(row) for row in rows[:50]]

    saved = random.Random(1).sample([("new", "007"), *rows], 101)
    text = "Invoice ;AMOUNT\r\n" + "".join(";".join(row) + "\r\n" for row in saved)
    site.write("in.csv", text.encode("utf-16"))
    said = site.atmost("run", job).stderr
    assert "UTF-16" in said and "1 new, 100 known, 0 changed" in said
    assert site.lines()[50:] == [" ".join(row) for row in saved if row not in rows[:50]]
    assert list(site.jobs()) == [key for key, _ in saved]


@pytest.mark.parametrize(
    "was, now",
    [("00123", "123"), ("Inv-A", "INV-A"), ("1000000000000000", "1E+15"), ("2026-12-01", "12/1/2026")],
)
def test_a_started_key_in_a_new_spelling_is_refused_naming_both(site, was, now):
    site.atmost("run", payouts(site, [f"{was},1", "b,2"]))
    before = stored(site)
    job = payouts(site, [f"{now},1", "b,2", "c,3"])
    message = site.atmost("run", job, code=2).stderr
    assert all(word in message for word in (f'"{was}"', f'"{now}"', "in.csv:2", "--accept-new-keys"))
    assert stored(site) == before and len(site.lines()) == 2
    site.atmost("run", job, "--accept-new-keys")
    assert site.lines()[2:] == [f"{now} 1", "c 3"]
    site.atmost("run", job)


def test_a_look_alike_is_caught_even_one_submission_later(site):
    site.atmost("run", payouts(site, ["00123,1", "b,2"]))
    site.atmost("run", payouts(site, ["b,2"]))
    site.atmost("run", payouts(site, ["b,2", "123,1"]), code=2)


@pytest.mark.parametrize("change", [{"key": "x{invoice}"}, {"guarantee": "at-least-once"}])
def test_a_new_key_template_or_guarantee_is_refused(site, change):
    site.atmost("run", payouts(site, ["a,1"]))
    message = site.atmost("run", payouts(site, ["a,1"], **change), code=2).stderr
    assert f"`{next(iter(change))}`" in message and site.lines() == ["a 1"]


def test_without_a_key_an_edited_row_is_refused_and_an_added_one_is_not(site):
    job = site.job(input="in.csv", max_parallel=1)
    site.write("in.csv", "name,sum\nann,1\nbob,2\n")
    site.atmost("run", job)
    site.write("in.csv", "name,sum\nanne,1\nbob,2\n")
    assert "ann,1" in site.atmost("run", job, code=2).stderr
    site.write("in.csv", "name,sum\nann,1\nbob,2\ncy,3\n")
    site.atmost("run", job)
    assert site.lines() == ["ann,1", "bob,2", "cy,3"]


def test_a_pending_job_takes_its_new_row_and_a_started_one_is_left_alone(site):
    site.atmost("run", payouts(site, ["a,1", "b,2"]), "--limit", 1, code=4)
    said = site.atmost("run", payouts(site, ["a,100", "b,200"], env={"AMOUNT": "EUR{amount}"})).stderr
    assert 'in.csv:2: "a" has changed' in said
    assert site.lines() == ["a 1", "b EUR200"]
    assert [job["row"]["amount"] for job in site.jobs().values()] == ["1", "200"]
    site.atmost("retry", "batch", "a", "--reason", "wrong amount")
    site.atmost("run", "batch.toml")
    assert site.lines()[2:] == ["a EUR100"]


@pytest.mark.parametrize(
    "missing, code, ran, state",
    [("refuse", 2, "a", "pending"), ("keep", 0, "acb", "succeeded"), ("cancel", 0, "ac", "cancelled")],
)
def test_missing_decides_about_pending_jobs_that_the_input_lacks(site, missing, code, ran, state):
    site.atmost("run", payouts(site, ["a,1", "b,2", "c,3"]), "--limit", 1, code=4)
    site.atmost("run", payouts(site, ["c,3"], missing=missing), code=code)
    assert "".join(line[0] for line in site.lines()) == ran
    assert site.jobs()["b"]["state"] == state


def test_duplicates_can_be_skipped_and_keys_are_normalised(site):
    rows = ["caf\u00e9,1", " cafe\u0301 ,2", "b,3"]
    site.atmost("run", payouts(site, rows), code=2)
    site.atmost("run", payouts(site, rows, duplicates="skip"))
    assert site.lines() == ["caf\u00e9 1", "b 3"]


def test_the_exit_code_is_over_the_jobs_of_this_input(site):
    shell = '[ "$ATMOST_KEY" != bad ]'
    site.atmost("run", payouts(site, ["bad,1"], shell=shell), code=1)
    site.atmost("run", payouts(site, ["good,1"], shell=shell), code=0)
    site.atmost("wait", "batch", code=1)


def test_a_count_can_grow_and_become_a_file(site):
    site.atmost("run", site.job(count=3, max_parallel=1))
    site.atmost("run", site.job(count=5, max_parallel=1))
    site.atmost("run", site.job(input="-", format="csv", key="{n}", max_parallel=1), input="n\n4\n6\n")
    assert site.lines() == list("123456")


def test_a_dry_run_shows_exact_commands_and_stores_nothing(site):
    command = ["echo", "--to", "{invoice}", "{amount}"]
    site.write("in.csv", "invoice,amount\na,1\nb,2\n")
    job = site.job(input="in.csv", key="{invoice}", command=command)
    assert "2 new, 0 known, 0 changed" in site.atmost("run", job, "--dry-run").stdout
    assert not site.state.exists()
    site.atmost("run", job, "--limit", 1, code=4)
    before = stored(site)
    site.write("in.csv", "invoice,amount\na,9\nb,2\nit's,$(x)\n")
    lines = site.atmost("run", job, "--dry-run").stdout.splitlines()
    assert lines[:2] == ["echo --to b 2  # b", "echo --to 'it'\\''s' '$(x)'  # it's"]
    assert "1 new, 2 known, 1 changed" in lines[2] and stored(site) == before


def test_editing_the_file_in_mid_run_changes_nothing_until_it_is_submitted(site):
    shell = PAY["shell"] + "; until [ -e go ]; do sleep 0.01; done"
    first = site.start("run", payouts(site, ["a,1", "b,2", "c,3"], shell=shell))
    until(site.lines)
    second = site.start("run", payouts(site, ["a,10", "c,30", "d,40"], shell=shell, missing="cancel"))
    until(lambda: site.counts().get("cancelled"))
    site.write("in.csv", "invoice,amount\nc,999\n")
    site.write("go", "")
    site.finish(first, code=4)
    site.finish(second)
    assert site.lines() == ["a 1", "c 30", "d 40"]


def test_resubmitting_again_and_again_under_a_running_batch(site):
    keys = [f"k{n}x" for n in range(3000)]
    runs = []
    for size in range(500, 3001, 500):
        site.write(f"in{size}.txt", "\n".join(random.Random(size).sample(keys[:size], size)))
        runs.append(site.start("run", site.job(file=f"{size}.toml", input=f"in{size}.txt", shell=EFFECT)))
        until(lambda: sum(site.counts().values()) == size)
    for run in runs:
        site.finish(run)
    assert sorted(site.lines()) == sorted(keys)


@pytest.mark.parametrize("missing", ["refuse", "keep"])
def test_a_new_spelling_runs_neither_a_cancelled_job_nor_a_kept_one_twice(site, missing):
    site.atmost("run", payouts(site, ["a,1", "00123,2"]), "--limit", 1, code=4)
    if missing == "refuse":
        site.atmost("cancel", "batch", "00123")
    message = site.atmost("run", payouts(site, ["a,1", "123,2"], missing=missing), code=2).stderr
    assert "--accept-new-keys" in message and site.lines() == ["a 1"]


def test_a_lowered_max_parallel_counts_the_jobs_that_are_still_running(site):
    shell = 'echo + >> effects; until [ -e "go$ATMOST_KEY" ]; do sleep 0.01; done; echo - >> effects'
    first = site.start("run", site.job(count=3, max_parallel=3, shell=shell))
    until(lambda: len(site.lines()) == 3)
    second = site.start("run", site.job(count=4, max_parallel=1, shell=shell))
    until(lambda: site.counts().get("pending"))
    site.write("go4", "")
    for seat in (1, 2, 3):
        lines = site.atmost("status", "batch").stdout.splitlines()
        [key] = [line.split()[5] for line in lines if line.split()[:2] == ["seat", str(seat)]]
        site.write(f"go{key}", "")
        until(lambda: site.jobs()[key]["state"] == "succeeded")
    site.finish(first)
    site.finish(second)
    assert "".join(site.lines()) == "+++---+-"
