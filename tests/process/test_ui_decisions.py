"""Decisions made on the live pages, with scripts off."""

import concurrent.futures
import urllib.parse

import pytest
from harness import EFFECT, until
from pages import KILLS, Ui
from service import HELD_JOB

ALWAYS_IN_DOUBT = f"{EFFECT}; kill -9 $$"
WAS_DONE = ["sh", "-c", 'if grep -qx "$1" effects; then echo done; else echo not-done; fi', "-", "{n}"]


def history(site, *key):
    return site.atmost("history", "batch", *key).stdout


def test_a_selection_is_reconciled_and_the_rest_left_alone(site):
    job = site.job(count=20, shell=KILLS, reconcile=WAS_DONE)
    site.atmost("run", job, "-j", 2, code=3)
    question = Ui(site).get().press("reconcile", "3", "7", "13")
    assert "Reconcile 3 jobs?" in question.text
    assert "1 settled as succeeded, 2 pending again" in question.confirm("month end").text
    site.atmost("run", job, code=3)
    assert site.check_promise() == ["17"]
    assert "month end" in history(site, "7") and "month end" not in history(site, "17")


@pytest.mark.parametrize("button", ["retry", "resolve-succeeded", "reconcile"])
def test_a_stale_page_does_not_act_on_a_newer_attempt(site, button):
    job = site.job(count=2, shell=ALWAYS_IN_DOUBT, reconcile=["echo", "not-done"])
    site.atmost("run", job, code=3)
    overview = Ui(site).get()
    details = overview.follow("1")
    question = overview.press(button, "1", "2")
    site.atmost("retry", "batch", "1", "--reason", "a colleague")
    site.atmost("run", job, code=3)

    for refusal in [
        question.confirm(status=409),
        overview.press(button, "1", status=409),
        details.press(button, status=409),
    ]:
        assert '"1" has changed' in refusal.text
    site.atmost("run", job, code=3)
    assert site.effects() == {"1": 2, "2": 1} and site.counts() == {"in-doubt": 2}
    assert "more than one attempt" in overview.ui.get().press("retry", "1").text


def test_a_stale_retry_does_not_repeat_what_a_colleague_has_resolved(site):
    job = site.job(count=1, shell=ALWAYS_IN_DOUBT)
    site.atmost("run", job, code=3)
    question = Ui(site).get().press("retry", "1")
    site.atmost("resolve", "batch", "1", "--as", "succeeded", "--reason", "it is on the statement")
    question.confirm(status=409)
    site.atmost("run", job)
    assert site.effects() == {"1": 1}


def test_a_retry_says_that_it_will_use_a_corrected_row(site):
    job = site.job(input="rows.csv", key="{id}", shell='echo "$TO" >> effects; exit 1', env={"TO": "{to}"})
    for account in ("closed", "open"):
        site.write("rows.csv", f"id,to\na,{account}\nb,same\n")
        site.atmost("run", job, code=1)
    overview = Ui(site).get()
    assert "other values" not in overview.press("retry", "b").text
    question = overview.press("retry", "a")
    assert "This job was submitted again with other values" in question.text
    question.confirm()
    site.atmost("run", job, code=1)
    assert site.effects() == {"closed": 1, "same": 1, "open": 1}


def test_a_form_sent_many_times_at_once_acts_once(site):
    job = site.job(count=1, shell=ALWAYS_IN_DOUBT)
    site.atmost("run", job, code=3)
    ui = Ui(site)
    [form] = ui.get().press("retry", "1").forms
    body = urllib.parse.urlencode([*form["hidden"], ("reason", "not paid")])
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        replies = pool.map(lambda _: ui.ask("POST", ui.root + form["action"], body), range(4))
    assert sorted(reply.status for reply in replies) == [200, 409, 409, 409]
    site.atmost("run", job, code=3)
    assert ui.ask("POST", ui.root + form["action"], body).status == 409
    site.atmost("run", job, code=3)
    assert site.effects() == {"1": 2} and history(site).count("not paid") == 1


def test_all_jobs_in_a_state_are_those_that_were_shown(site):
    job = site.job(count=120, shell=f"{EFFECT}; exit 1", sync_window="auto")
    site.atmost("run", job, "--limit", 110, code=4)
    ui = Ui(site)
    stale = ui.get().follow("Failed").press("retry")
    assert "Retry 110 jobs?" in stale.text and "may have had its effect" in stale.text
    site.atmost("run", job, code=1)
    stale.confirm(status=409)
    assert site.counts() == {"failed": 120}
    ui.get().follow("Failed").press("retry").confirm()
    assert site.counts() == {"pending": 120}


def test_pause_kill_cancel_and_resume(site):
    run = site.start("run", site.job(count=4, max_parallel=1, shell=HELD_JOB))
    until(site.lines)
    ui = Ui(site)
    pause = ui.get().press("pause")
    assert "say why" in pause.confirm(" ", status=409).text.lower()
    pause.confirm("the bank called")
    assert site.status()["paused"] and "the bank called" in history(site)
    resume = ui.get().press("resume")

    jobs = ui.get("jobs?name=batch")
    assert "only a job that has ended" in ui.post(
        "decide?name=batch", {"do": "retry", "job": jobs.forms[-1]["boxes"]["1"], "reason": "x"}, status=409
    ).text
    jobs.press("cancel", "2").confirm()
    jobs.follow("1").press("kill").confirm()
    rest = ui.get().press("cancel-rest")
    rest.confirm()
    resume.confirm()
    site.finish(run, code=4)
    assert site.counts() == {"in-doubt": 1, "cancelled": 3} and site.effects() == {"1": 1}

    # None of those forms undoes what has been decided since.
    site.atmost("pause", "batch")
    site.atmost("retry", "batch", "4", "--reason", "after all")
    for form in (resume, rest):
        form.confirm(status=409)
    assert site.status()["paused"] and site.counts()["pending"] == 1


def test_a_halt_is_explained_and_lifted(site):
    job = site.job(count=9, max_parallel=1, halt_streak=2, shell="echo no funds; exit 3")
    site.atmost("run", job, code=4)
    page = Ui(site).get()
    assert "Halted: of 9 jobs, 2 failed and 7 are not yet done." in page.text and "halt_streak" in page.text
    page.press("resume").confirm()
    assert site.status()["phase"] == "stopped"
