"""What an [http] job sends, and what each answer makes of it."""

import base64
import contextlib
import csv
import email.utils
import io
import itertools
import json
import signal
import threading
import time
from pathlib import Path
from urllib.parse import parse_qs, unquote

import pytest
from harness import PATIENCE, children_of, until
from http_servers import Api, api, check_arrivals, http_job, response  # noqa: F401
from outages import once_each
from service import await_counts, start_daemon, start_workers
from test_idempotent import expected_key

AWKWARD = ['a b&c=d#e?f', '"}, "amount": 9, "x": {"', "%2F;+\\", "{n} {env:HOME}", "żółć 💶", "//other.example/@x"]


def write_rows(site, rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return site.write("rows.csv", text.getvalue())


def test_each_row_is_one_request_on_a_kept_connection(site, api):
    job = http_job(site, api.url, count=300, max_parallel=2, results={"transfer": "/id"})
    for _ in range(2):
        site.atmost("run", job)
    assert api.arrivals() == once_each(300)
    assert len({request.connection for request in api.requests}) < 30
    assert all(request.headers["idempotency-key"] == expected_key(request.key) for request in api.requests)
    assert [(job["status"], job["exit_code"], job["result"]) for job in site.jobs().values()] == [
        (201, None, {"transfer": f"tr_{n}"}) for n in range(1, 301)]
    logs = site.atmost("logs", "batch", "7")
    assert logs.stdout == '{"id":"tr_7"}' and "HTTP 201 Created" in logs.stderr
    assert next(csv.DictReader(io.StringIO(site.atmost("jobs", "batch", "--format", "csv").stdout)))["status"] == "201"
    assert "STATUS" in site.atmost("jobs", "batch").stdout and "HTTP 201" in site.atmost("history", "batch", "7").stdout


def test_statuses_survive_a_kill_among_jobs_that_share_a_record(site, api):
    statuses = [201] * 9 + [200] * 9 + [404] * 9 + [422] * 9 + [202] * 9
    released = threading.Event()

    def answer(request):
        if int(request.key) <= len(statuses):
            return response(statuses[int(request.key) - 1])
        released.wait(PATIENCE)

    api.answer = answer
    run = site.start("run", http_job(site, api.url, count=46, max_parallel=1, halt_streak=0, sync_window=100))
    until(lambda: len(api.requests) == 46)
    site.signal(children_of(run.pid)[0])
    site.finish(run, 3)
    released.set()
    assert [job["status"] for job in site.jobs().values()] == [*statuses, None]


@pytest.mark.parametrize("body", ["json", "form", "body"])
def test_a_value_stays_a_value(site, api, body):
    write_rows(site, [["n", "text", "amount"], *([n, text, "10.50"] for n, text in enumerate(AWKWARD))])
    content = {"json": {"to": {"names": ["{text}"]}, "amount": "{amount:number}"}, "form": {"text": "{text}"}, "body": "{text}"}
    http = {"url": api.url + "/a/{text}/{n}?q={text}&z=1", "method": "PUT", "headers": {"X-Text": "{text}"}, body: content[body]}
    site.atmost("run", site.job(input="rows.csv", key="{n}", max_parallel=1, http=http))
    for request, text in zip(api.requests, AWKWARD, strict=True):
        path, _, query = request.target.partition("?")
        assert [unquote(step) for step in path.split("/")] == ["", "a", text, request.key]
        assert parse_qs(query) == {"q": [text], "z": ["1"]}
        assert (request.method, request.headers["x-text"]) == ("PUT", text)
        if body == "json":
            assert json.loads(request.body) == {"to": {"names": [text]}, "amount": 10.5} and b":10.50" in request.body
        elif body == "form":
            assert parse_qs(request.body.decode()) == {"text": [text]}
        else:
            assert request.body.decode() == text


@pytest.mark.parametrize("http, value, complaint", [
    ({"headers": {"X-Text": "{text}"}}, "a\r\nX-Other: 1", "line break"),
    ({"json": {"amount": "{text:number}"}}, "1,000", "not a number"),
    ({"url": "/pay/{text}/now"}, "..", "another path"),
    ({"url": "/pay/{text}"}, "../admin", "another path"),
])
def test_a_value_that_cannot_stay_one_refuses_the_input(site, api, http, value, complaint):
    write_rows(site, [["n", "text"], [1, "5"], [2, value]])
    job = site.job(input="rows.csv", key="{n}", http={**http, "url": api.url + http.get("url", "/pay")})
    said = site.atmost("run", job, code=2).stderr
    assert "rows.csv:3" in said and complaint in said
    assert api.requests == []


@pytest.mark.parametrize("settings, changed", [
    ({}, {}),
    ({"doubt_on": [202, 404], "retry_on": [503]}, {202: "in-doubt", 404: "in-doubt", 503: "succeeded"}),
    ({"doubt_on": "all"}, dict.fromkeys([400, 401, 404, 417, 422, 429], "in-doubt")),
])
def test_what_each_status_means(site, api, settings, changed):
    expected = {**dict.fromkeys([200, 202, 204, 429], "succeeded"), **dict.fromkeys([400, 401, 404, 417, 422], "failed"),
                **dict.fromkeys([301, 303, 307, 408, 409, 500, 502, 503], "in-doubt"), **changed}
    deferred = [str(status) for status in (429, 503) if expected[status] == "succeeded"]

    def answer(request):
        status = int(request.key) if api.arrivals()[request.key] == 1 else 200
        body = "" if status == 204 else '{\n"error": "why"\n}'
        return response(status, body, Location=api.url + "/elsewhere", Retry_After="0.01", WWW_Authenticate="Basic")

    api.answer = answer
    write_rows(site, [["n"], *([status] for status in expected)])
    job = http_job(site, api.url, input="rows.csv", key="{n}", halt_streak=0, results={"error": "/error"}, **settings)
    site.atmost("run", job, code=3)
    jobs = site.jobs()
    assert {int(key): job["state"] for key, job in jobs.items()} == expected
    assert sorted(request.key for request in api.requests) == sorted([*jobs, *deferred])
    assert (jobs["500"]["status"], jobs["500"]["reason"], jobs["422"]["result"]) == (500, "no-verdict", {"error": "why"})
    assert site.atmost("logs", "batch", "422").stdout.startswith("[atmost: HTTP 422 Unprocessable Entity: ")
    assert "/elsewhere is never followed" in site.atmost("logs", "batch", "307").stdout


@pytest.mark.parametrize("spelling", ["seconds", "date"])
def test_retry_after_holds_the_batch_back(site, api, spelling):
    times = []

    def answer(request):
        times.append(time.monotonic())
        said_at = 1_000_000_000  # the server's clock is decades off
        wait = "2" if spelling == "seconds" else email.utils.formatdate(said_at + 2, usegmt=True)
        return response(429 if len(times) == 1 else 200, Retry_After=wait, Date=email.utils.formatdate(said_at, usegmt=True))

    api.answer = answer
    site.atmost("run", http_job(site, api.url, count=2, max_parallel=1))
    assert [request.key for request in api.requests] == ["1", "1", "2"] and times[1] - times[0] >= 2


def test_what_was_not_sent_waits_for_the_server(site):
    with contextlib.closing(Api()) as server:
        run = site.start("run", http_job(site, server.url, count=50, max_parallel=4))
        until(lambda: "no connection could be made" in run.log.read_text())
        assert site.counts().keys() <= {"pending", "running"}
        server.open()
        site.finish(run)
        assert server.arrivals() == once_each(50)


def test_a_streak_of_refusals_halts_the_batch(site, api):
    api.answer = lambda request: response(401, "token expired")
    said = site.atmost("run", http_job(site, api.url, count=100, max_parallel=1), code=4).stdout
    assert site.counts() == {"failed": 5, "pending": 95} and len(api.requests) == 5
    assert "HTTP 401 Unauthorized" in said and "token expired" in said


def test_rate_spaces_the_requests(site, api):
    began = time.monotonic()
    site.atmost("run", http_job(site, api.url, count=11, max_parallel=4, rate="20/s"))
    assert time.monotonic() - began >= 0.5 and api.arrivals() == once_each(11)


def trickle(start, piece):
    yield start
    for _ in range(PATIENCE * 20):
        yield piece
        time.sleep(0.05)


def test_a_response_without_end_costs_bounded_time_and_memory(site, api):
    head = response(200, Content_Length=None)
    peaks = []

    def last(_):
        peaks.extend(line for line in Path(f"/proc/{children_of(run.pid)[0]}/status").open() if "VmHWM" in line)
        return response()

    answers = [
        lambda _: itertools.chain([head], itertools.repeat(b"x" * (1 << 20), 4096)),
        lambda _: itertools.chain([head[:-2]], itertools.repeat(b"X-More: 1\r\n" * 1000, 100_000)),
        lambda _: itertools.repeat(b"HTTP/1.1 102 Processing\r\n\r\n" * 1000, 100_000),
        lambda _: trickle(head, b"x"),
        lambda _: trickle(head[:-2], b"X"),
        last,
    ]
    api.answer = lambda request: answers[int(request.key) - 1](request)
    run = site.start("run", http_job(site, api.url, count=6, max_parallel=1, timeout="2s"))
    site.finish(run, 3)
    assert [job["reason"] or job["state"] for job in site.jobs().values()] == [
        "succeeded", "no-verdict", "no-verdict", "succeeded", "timeout", "succeeded"]
    assert api.arrivals() == once_each(6)
    assert int(peaks[0].split()[1]) < 200_000  # KiB, with room for a sanitizer
    assert "cut off here" in site.atmost("logs", "batch", "1").stdout
    assert "the `timeout` of 2 s passed" in site.atmost("logs", "batch", "5").stdout


def test_an_abort_leaves_the_request_in_hand_in_doubt(site, api):
    api.answer = lambda request: trickle(b"", b"")
    run = site.start("run", http_job(site, api.url, count=3, max_parallel=1))
    until(lambda: api.requests)
    run.send_signal(signal.SIGQUIT)
    site.finish(run, (3, 4))
    assert [job["reason"] or job["state"] for job in site.jobs().values()] == ["signal", "pending", "pending"]


def test_the_service_sends_with_its_workers_credentials(site, api):
    site.write("credentials/token", "from-systemd\n")
    start_daemon(site)
    start_workers(site, 2, env={**site.env, "CREDENTIALS_DIRECTORY": str(site.path / "credentials")})
    site.atmost("submit", http_job(site, api.url, {"basic_auth": "me:{file:token}"}, count=20))
    await_counts(site, {"succeeded": 20})
    assert check_arrivals(site, api.arrivals()) == []
    assert {request.headers["authorization"] for request in api.requests} == {"Basic " + base64.b64encode(b"me:from-systemd").decode()}


def test_other_jobs_do_not_load_libcurl(site):
    site.atmost("run", site.job(count=1, shell='cat /proc/$PPID/maps "/proc/$(ps -o ppid= -p $PPID | tr -d " ")/maps"'))
    maps = site.atmost("logs", "batch", "1").stdout
    assert "atmost-worker" in maps and "libcurl" not in maps


FOUND = response(200, '{"data": [{"id": 1}]}')
CUT_OFF = [response(200, '{"data": []}', Content_Length=99)]


@pytest.mark.parametrize("done_if, answers, states", [
    ({"done_if": "/data/0"},
     [FOUND, response(200, '{"data": []}'), response(404), response(200, "<html>"), response(200), CUT_OFF, response(500, "{}")],
     ["succeeded", "pending", *["in-doubt"] * 5]),
    ({}, [response(200), response(404), response(401), response(302), None], ["succeeded", "pending", *["in-doubt"] * 3]),
], ids=["done_if", "status"])
def test_reconcile_settles_only_on_a_clear_answer(site, api, done_if, answers, states):
    def answer(request):
        if request.method == "POST":
            return None
        asked = sum(each.target == request.target for each in api.requests)
        return [None, response(429, Retry_After="0.01"), answers[int(request.key) - 1]][min(asked, 3) - 1]

    api.answer = answer
    http = {"headers": {"X-Team": "pay"}, "reconcile": {"url": api.url + "/find/{n}", "lag": "1ms", **done_if}}
    assert "atmost reconcile" in site.atmost("run", http_job(site, api.url, http, count=len(answers), halt_streak=0), code=3).stdout
    site.atmost("reconcile", "batch", code=3)
    assert [job["state"] for job in site.jobs().values()] == states
    assert api.arrivals() == once_each(len(answers))
    assert {request.headers["x-team"] for request in api.requests} == {"pay"}
