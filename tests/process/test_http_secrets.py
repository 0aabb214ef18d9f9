"""A secret goes to the server, and nowhere else."""

import base64
import html
import json
from pathlib import Path
from urllib.parse import quote

from http_servers import api, http_job, response  # noqa: F401
from outages import once_each
from test_confirm import Person

SECRETS = {"TOKEN": 'Zq8/kW+3v"<Xy7Lm2Rt', "QUERY": "Hn5&Bc9 Vd4=Jp6", "file": "Fg1:Ws0/Ue7Ka3Ny"}


def spellings(secret):
    return {secret, quote(secret, safe=""), json.dumps(secret)[1:-1], html.escape(secret), base64.b64encode(secret.encode()).decode()}


def test_no_secret_is_stored_or_shown_even_when_the_server_echoes_it(site, api):
    site.env |= {name: SECRETS[name] for name in ("TOKEN", "QUERY")}
    site.write("password", SECRETS["file"] + "\n")
    forms = set().union(*map(spellings, SECRETS.values()), [base64.b64encode(f"me:{SECRETS['file']}".encode()).decode()])
    seen = {}

    def answer(request):
        for path in [*(Path(f"/proc/{pid}/cmdline") for pid in site.processes()), *site.segments()]:
            seen[path] = path.read_bytes()
        echo = "\n".join([request.target, *request.headers.values(), request.body.decode(), *forms])
        if request.key == "5":
            return [response(200, echo + SECRETS["TOKEN"][:-2], Content_Length=9999)]
        if request.key == "6":
            return [f"HTTP/1.1 {SECRETS['TOKEN']}\r\n\r\n".encode()]
        return response([200, 401, 500, 302][int(request.key) - 1], echo, Location=request.target)

    api.answer = answer
    http = {"url": api.url + "/pay/{n}?key={env:QUERY}", "headers": {"X-Token": "{env:TOKEN}"}, "basic_auth": "me:{file:password}",
            "json": {"token": "{env:TOKEN}"}, "reconcile": {"url": api.url + "/find/{n}?key={env:QUERY}"}}
    job = site.job(count=6, max_parallel=1, http=http)
    for words in [("run", job, "--dry-run"), ("run", job), ("reconcile", "batch"), ("status", "batch", "--json"), ("history", "batch"),
                  ("jobs", "batch", "--output", "--format", "jsonl"), *(("logs", "batch", n) for n in range(1, 7))]:
        result = site.atmost(*words, code=(0, 3))
        seen[words] = (result.stdout + result.stderr).encode()
    seen |= {path: path.read_bytes() for path in site.state.rglob("*") if path.is_file()}

    assert api.arrivals() == once_each(6) and api.requests[0].headers["x-token"] == SECRETS["TOKEN"]
    assert b"***" in seen["logs", "batch", 1] and b"X-Token: {env:TOKEN}" in seen["run", job, "--dry-run"]
    assert [(place, form) for place, text in seen.items() for form in forms if form[:10].encode() in text] == []


def test_a_missing_secret_leaves_the_jobs_pending(site, api):
    job = http_job(site, api.url, {"headers": {"Authorization": "Bearer {env:TOKEN}"}}, count=20, retry_for="1s")
    assert "TOKEN is not set" in site.atmost("run", job, code=4).stdout
    assert site.counts() == {"pending": 20} and api.requests == []
    site.env["TOKEN"] = "now-it-is-there"
    site.atmost("run", job)
    assert api.arrivals() == once_each(20) and {job["attempt"] for job in site.jobs().values()} == {1}


def test_a_token_can_be_replaced_during_a_run(site, api):
    site.write("token", "token-0")
    api.answer = lambda request: site.write("token", f"token-{request.key}") and response()
    site.atmost("run", http_job(site, api.url, {"headers": {"X-Token": "{file:token}"}}, count=3, max_parallel=1))
    assert [request.headers["x-token"] for request in api.requests] == ["token-0", "token-1", "token-2"]


def test_a_dry_run_shows_the_request_and_warns_of_plain_http(site):
    def dry_run(url):
        http = {"headers": {"Authorization": "Bearer {env:TOKEN}"}, "json": {"n": "{n:number}"}}
        return site.atmost("run", http_job(site, url, http, count=1), "--dry-run")

    shown = dry_run("http://bank.invalid")
    assert shown.stdout.startswith("POST http://bank.invalid/pay/1 -H 'Authorization: Bearer {env:TOKEN}' ")
    assert """--data-raw '{"n":1}'""" in shown.stdout and "unencrypted" in shown.stderr
    assert "unencrypted" not in dry_run("https://bank.invalid").stderr + dry_run("http://127.0.0.1").stderr


def test_confirm_shows_the_requests_without_their_secrets(site, api):
    site.env["TOKEN"] = SECRETS["TOKEN"]
    person = Person(site, "run", http_job(site, api.url, {"headers": {"X-Token": "{env:TOKEN}"}}, count=2))
    shown = person.question()
    assert f"POST {api.url}/pay/2 -H 'X-Token: {{env:TOKEN}}'" in shown and SECRETS["TOKEN"][:6] not in shown
    assert api.requests == [] and person.answer("y\n") == 0 and api.arrivals() == once_each(2)
