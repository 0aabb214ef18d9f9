"""A client that stalls or talks nonsense gets an answer, and costs the others nothing."""

import contextlib
import json
import socket
from typing import Any

from harness import Site
from service import connect, start_daemon

SUBMIT = {"version": 1, "request": "submit", "source": "x", "origin": "x", "accept_new_keys": False}
DECIDE = {"version": 1, "batch": "batch", "keys": [], "reason": "why", "kill": False}


def line(message: dict[str, Any], **more: Any) -> bytes:
    return json.dumps({**message, **more}).encode() + b"\n"


def answer(client: socket.socket) -> Any:
    with client, client.makefile("rb") as stream:
        return json.loads(stream.readline())


def test_bad_requests_are_answered_and_change_nothing(site: Site) -> None:
    start_daemon(site, "--config", site.write("atmostd.toml", 'max_submission = "1MiB"\n'))
    site.atmost("submit", site.job(count=2))
    history = site.atmost("history", "batch").stdout
    for request, code, words in [
        (b"\xff\x00 not JSON\n", 2, "malformed"),
        (b"[" * 100_000 + b"\n", 2, "nested"),
        (b"x" * (5 << 20), 2, "more than"),
        (b'{"version":1', 5, "ended early"),
        (line(SUBMIT, version=2), 5, "version 2"),
        (line(SUBMIT, rows_bytes="many"), 2, "malformed"),
        (line(SUBMIT, rows_bytes=2 << 20), 2, "max_submission"),
        (line(SUBMIT, rows_bytes=0), 2, "not a rows file"),
        (line(SUBMIT, rows_bytes=500) + b"x" * 500, 2, "not a rows file"),
        (line(SUBMIT, rows_bytes=500) + b"x", 5, "ended early"),
        (line(DECIDE, request="erase"), 2, "unknown"),
        (line(DECIDE, request="retry"), 2, "do not suit"),
        (line(DECIDE, request="resolve", keys=["1"], state="pending"), 2, "do not suit"),
        (line(DECIDE, request="retry", reconciled=[99, 1]), 2, "no such job"),
        (line(DECIDE, request="pause", batch="absent"), 2, "no batch"),
    ]:
        client = connect(site)
        with contextlib.suppress(BrokenPipeError):
            client.sendall(request)
            client.shutdown(socket.SHUT_WR)
        reply = answer(client)
        assert reply["code"] == code and words in reply["message"], request[:80]
    assert site.atmost("history", "batch").stdout == history
    assert "1 new" in site.atmost("submit", site.job(count=3)).stdout


def test_stalled_clients_in_every_place_keep_nobody_out(site: Site) -> None:
    config = site.write("atmostd.toml", 'max_clients = 4\nclient_timeout = "1h"\n')
    daemon = start_daemon(site, "--config", config)
    with contextlib.ExitStack() as stack:
        for start in [b"", b'{"vers', line(SUBMIT, rows_bytes=100)] * 2:
            stack.enter_context(connect(site)).sendall(start)
        site.atmost("submit", site.job(count=1))
        daemon.terminate()
        assert "without waiting" not in site.finish(daemon)


def test_a_silent_client_is_sent_away(site: Site) -> None:
    start_daemon(site, "--config", site.write("atmostd.toml", 'client_timeout = "50ms"\n'))
    assert "took too long" in answer(connect(site))["message"]


def test_more_clients_than_places_are_all_served(site: Site) -> None:
    start_daemon(site, "--config", site.write("atmostd.toml", "max_clients = 2\n"))
    job = site.job(input=site.write("rows.txt", "".join(f"{n}\n" for n in range(1000))))
    answers = [site.finish(client) for client in [site.start("submit", job) for _ in range(8)]]
    assert sum("1000 new" in each for each in answers) == 1
    assert site.counts() == {"pending": 1000}
