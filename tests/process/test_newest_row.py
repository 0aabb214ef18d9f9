"""A retry runs with the newest row submitted. Until then a job shows the row that it ran with."""

import shutil

import pytest
from cluster import cluster, postgres  # noqa: F401
from harness import until
from service import await_counts, start_daemon, start_workers
from wreckage import batch_file, contents

# Only an amount of 100 or more is paid. Others end with the amount as their exit code.
PAY = """echo "$ATMOST_KEY $AMOUNT" >> tried
while [ -e hold ]; do sleep 0.02; done
[ "$AMOUNT" -ge 100 ] || exit "$AMOUNT"; echo "$ATMOST_KEY $AMOUNT" >> effects"""
FAILS, LATER, UNSURE = 1, 75, 99


def payouts(site, **amounts):
    site.write("in.csv", "id,amount\n" + "".join(f"{k},{v}\n" for k, v in amounts.items()))
    return site.job(input="in.csv", key="{id}", shell=PAY, env={"AMOUNT": "{amount}"},
                    retry_on=[LATER], doubt_on=[UNSURE], max_parallel=1, missing="keep",
                    reconcile=["sh", "-c", 'echo "$AMOUNT" >> asked; echo not-done'])


def amounts(site):
    return {key: int(job["row"]["amount"]) for key, job in site.jobs().items()}


def retry(site, *keys):
    return site.atmost("retry", "batch", *keys, "--reason", "corrected").stdout


def test_live_workers_pay_the_corrected_amount(site):
    start_daemon(site)
    start_workers(site, 2)
    site.atmost("submit", payouts(site, a=FAILS, b=FAILS, c=300), "--wait", code=1)
    site.atmost("submit", payouts(site, c=300, b=FAILS, a=150), "--wait", code=1)
    site.atmost("submit", payouts(site, c=300, b=FAILS, a=100), "--wait", code=1)
    assert amounts(site)["a"] == FAILS
    said = retry(site, "a", "b")
    site.atmost("wait", "batch", code=1)
    assert site.lines() == ["c 300", "a 100"]
    assert '1 with a newer row than at the last start, such as "a"' in said
    assert "newer row" in site.atmost("history", "batch", "a").stdout
    assert "newer row" not in retry(site, "b")
    await_counts(site, {"succeeded": 2, "failed": 1})


def test_a_correction_from_one_host_is_retried_from_another_and_paid_by_a_third(cluster):
    cluster.host().atmost("run", payouts(cluster, a=UNSURE, b=200), code=3)
    cluster.host().atmost("run", payouts(cluster, a=100, b=200), code=3)
    assert "newer row" in retry(cluster, "a")
    cluster.atmost("cancel", "batch")
    assert amounts(cluster) == {"a": UNSURE, "b": 200}
    retry(cluster, "a")
    cluster.host().atmost("run", "--join", "batch")
    assert cluster.lines() == ["b 200", "a 100"]


def test_a_correction_that_is_taken_back_is_not_used(site):
    for amount in (FAILS, 100, FAILS):
        site.atmost("run", payouts(site, a=amount), code=1)
    assert "newer" not in retry(site, "a")
    assert amounts(site) == {"a": FAILS}
    assert not list(site.state.glob("batches/*/spare-*"))


def test_a_correction_outlasts_inputs_that_lack_it_a_prune_and_a_backup(site):
    site.atmost("run", payouts(site, a=FAILS, b=111), code=1)
    site.atmost("run", payouts(site, a=100, b=987654), code=1)
    site.atmost("run", payouts(site, c=300))
    site.atmost("prune", "--older-than", "0s")
    assert not any(b"987654" in data for data in contents(site.state).values())
    site.atmost("backup", "copy")
    shutil.rmtree(site.state)
    shutil.copytree(site.path / "copy", site.state)
    retry(site, "a")
    site.atmost("run", "batch.toml")
    assert site.lines() == ["b 111", "c 300", "a 100"]


def test_reconcile_asks_about_the_row_that_ran_and_the_newest_runs(site):
    site.atmost("run", payouts(site, a=UNSURE), code=3)
    site.atmost("run", payouts(site, a=100), code=3)
    said = site.atmost("reconcile", "batch").stdout
    assert site.lines("asked") == [str(UNSURE)] and amounts(site) == {"a": 100}
    assert "newer row" in said


@pytest.mark.parametrize("corrected", ["before the retry", "after the retry", "never"])
def test_a_cancelled_retry_goes_back_to_its_doubt_and_its_row(site, corrected):
    site.atmost("run", payouts(site, a=UNSURE), code=3)
    before = site.jobs()
    if corrected == "before the retry":
        site.atmost("run", payouts(site, a=100), code=3)
    retry(site, "a")
    if corrected == "after the retry":
        site.atmost("run", payouts(site, a=100), "--limit", 0, code=4)
    site.atmost("cancel", "batch")
    assert site.jobs() == before
    site.atmost("resolve", "batch", "a", "--as", "failed", "--reason", "not on the statement")
    retry(site, "a")
    assert amounts(site) == {"a": UNSURE if corrected == "never" else 100}


def test_a_job_that_was_corrected_while_it_ran_and_then_said_later(site):
    site.write("hold", "")
    start_daemon(site)
    start_workers(site, 1)
    site.atmost("submit", payouts(site, a=LATER))
    until(lambda: site.lines("tried"), "the job to start")
    site.atmost("submit", payouts(site, a=100))
    (site.path / "hold").unlink()
    until(lambda: len(site.lines("tried")) > 1, "its next attempt")
    assert site.lines("tried")[:2] == [f"a {LATER}", "a 100"]


@pytest.mark.parametrize("damage", ["deleted", "cut"])
def test_a_lost_correction_is_damage_and_no_retry_passes_over_it(site, damage):
    site.atmost("run", payouts(site, a=FAILS), code=1)
    site.atmost("run", payouts(site, a=100), code=1)
    spare = batch_file(site, "spare-*")
    spare.unlink() if damage == "deleted" else spare.write_bytes(spare.read_bytes()[:50])
    site.atmost("retry", "batch", "a", "--reason", "corrected", code=5)
    assert spare.name in site.atmost("verify", code=5).stdout
    assert "submit the input again" in site.atmost("verify", "--repair").stdout
    site.atmost("run", "batch.toml", code=1)
    retry(site, "a")
    assert amounts(site) == {"a": 100}
