"""A lookup that finds nothing sends a job again only when that can be trusted."""

import signal
import threading

import pytest
from harness import until
from http_servers import api, http_job, response  # noqa: F401
from outages import once_each


def lookups(api, key):
    return sum(request.method == "GET" and request.key == key for request in api.requests)


def lookup(api, **settings):
    return {"reconcile": {"url": api.url + "/find/{n}", "done_if": "/data/0", **settings}}


def listing(found):
    return response(200, '{"data": [1]}' if found else '{"data": []}')


def test_a_payment_that_shows_late_is_not_sent_again(site, api):
    # Job 2 shows only from the second lookup on, and job 3 never arrived.
    api.answer = lambda request: (
        listing(request.key == "1" or (request.key == "2" and lookups(api, "2") > 1)) if request.method == "GET"
        else response(201) if request.key == "1" else None)
    site.atmost("run", http_job(site, api.url, lookup(api), count=3, max_parallel=3), code=3)
    site.atmost("reconcile", "batch")
    assert [job["state"] for job in site.jobs().values()] == ["succeeded", "succeeded", "pending"]


def test_after_a_timeout_it_waits_and_an_interrupt_leaves_the_doubt(site, api):
    over = threading.Event()
    api.answer = lambda request: listing(False) if request.method == "GET" else over.wait() and None
    try:
        site.atmost("run", http_job(site, api.url, lookup(api), count=1, timeout="300ms"), code=3)
    finally:
        over.set()
    reconcile = site.start("reconcile", "batch")
    until(lambda: "for requests still on their way" in reconcile.log.read_text())
    site.signal(reconcile.pid, signal.SIGINT)
    assert "ask again in" in site.finish(reconcile, code=3)
    assert site.counts() == {"in-doubt": 1}


def test_a_long_lag_is_not_waited_for_and_holds_back_no_failed_job(site, api):
    api.answer = lambda request: listing(False) if request.method == "GET" else {"1": None, "2": response(401)}[request.key]
    site.atmost("run", http_job(site, api.url, lookup(api, lag="1h"), count=2), code=3)
    assert "ask again in" in site.atmost("reconcile", "batch", "--state", "failed", code=3).stdout
    assert [job["state"] for job in site.jobs().values()] == ["in-doubt", "pending"]


@pytest.mark.parametrize("typo", ["url", "done_if"])
def test_a_mistyped_lookup_sends_nothing_again(site, api, typo):
    api.answer = lambda request: (
        (listing(True) if request.target.startswith("/find/") else response(404)) if request.method == "GET"
        else None if request.key == "2" else response(201))
    wrong = {"reconcile": {"url": api.url + "/fnid/{n}", "lag": "1ms"}} if typo == "url" else lookup(api, done_if="/dta/0", lag="1ms")
    site.atmost("run", job := http_job(site, api.url, wrong, count=5), code=3)
    assert "which has succeeded; check `url`" in site.atmost("reconcile", "batch", code=3).stdout
    site.atmost("run", job, code=3)
    site.atmost("run", http_job(site, api.url, lookup(api), count=5), "--limit", 0, code=3)
    site.atmost("reconcile", "batch")
    assert api.arrivals() == once_each(5) and site.counts() == {"succeeded": 5}
