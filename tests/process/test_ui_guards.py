"""Whom `atmost ui` answers, and how much it takes."""

import contextlib
import signal
import socket
import urllib.parse
from pathlib import Path

import pytest
from harness import PATIENCE
from pages import Ui


@pytest.fixture
def ui(site):
    site.atmost("run", site.job("secret-batch", count=2), "--limit", 1, code=4)
    return Ui(site)


def pause_form(ui):
    """The path and the body that would pause the batch."""
    [form] = ui.get("batch?name=secret-batch").press("pause").forms
    return ui.root + form["action"], urllib.parse.urlencode([*form["hidden"], ("reason", "why")])


def test_without_the_token_it_gives_nothing(site, ui):
    path, body = pause_form(ui)
    other = Ui(site)
    assert other.root != ui.root
    for root in ["/", other.root, ui.root[:-2] + "/", ui.root[:-1] + "0/"]:
        for page in ["", "style.css", "batch?name=secret-batch", "jobs.csv?name=secret-batch"]:
            response = ui.ask("GET", root + page)
            assert response.status == 403
            assert "secret" not in response.body and ui.root not in response.body + str(response.headers)
        assert ui.ask("POST", path.replace(ui.root, root), body).status == 403
    assert not site.status("secret-batch")["paused"]


def test_host_and_origin_must_be_its_own(site, ui):
    path, body = pause_form(ui)
    for host in ["pages.example", f"pages.example:{ui.port}", "localhost.example", "127.0.0.1.example:80", ""]:
        assert ui.ask("GET", ui.root, headers={"Host": host}).status == 403
        assert ui.ask("POST", path, body, {"Host": host, "Origin": f"http://{host}"}).status == 403
    for origin in ["http://pages.example", "null", f"http://127.0.0.1:{ui.port + 1}", None]:
        assert ui.ask("POST", path, body, {"Origin": origin}).status == 403
    assert ui.ask("GET", ui.root, headers={"Origin": "http://pages.example"}).status == 403
    assert not site.status("secret-batch")["paused"]
    # As through a tunnel whose near end has another port.
    assert ui.ask("POST", path, body, {"Host": "localhost:9", "Origin": "http://localhost:9"}).status == 200
    assert site.status("secret-batch")["paused"]


def test_only_a_decision_that_is_posted_changes_anything(site, ui):
    def files():
        return {path: path.read_bytes() for path in site.state.rglob("*") if path.is_file()}

    before = files()
    path, body = pause_form(ui)
    for method in ["GET", "HEAD", "PUT", "DELETE"]:
        assert ui.ask(method, f"{path}&{body}").status == 405
    for page in ["batch", "jobs", "job", "jobs.csv", "report.html"]:
        ui.get(f"{page}?name=secret-batch&{body}")
    assert files() == before


def test_every_answer_has_the_policy(ui):
    for path in [ui.root, ui.root + "none", "/", ui.root + "report.html?name=secret-batch"]:
        headers = ui.ask("GET", path, headers={"Accept-Encoding": "br, gzip"}).headers
        policy = headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
        assert (headers["Cache-Control"], headers["X-Content-Type-Options"]) == ("no-store", "nosniff")


def test_a_request_is_bounded(site, ui):
    path, body = pause_form(ui)
    for status, headers in [
        (413, {"Content-Length": str(2**40)}),
        (411, {"Transfer-Encoding": "chunked"}),
        (415, {"Content-Encoding": "gzip"}),
    ]:
        assert ui.ask("POST", path, body, headers).status == status
    # A first line, and headers, that go on and on: it hangs up long before their end.
    for start, more in [(b"GET /", b"a" * 2**16), (b"GET / HTTP/1.1\r\n", b"A: b\r\n" * 2**13)]:
        with socket.create_connection(("127.0.0.1", ui.port), PATIENCE) as client:
            client.sendall(start)
            with pytest.raises(ConnectionError):
                for _ in range(512):
                    client.sendall(more)
    assert "Stopped" in ui.get("batch?name=secret-batch").text


def test_idle_connections_hold_up_nobody(ui):
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(("127.0.0.1", ui.port))) for _ in range(4)]
        assert "secret-batch" in ui.get("").text
        idle[0].settimeout(PATIENCE)
        assert idle[0].recv(1) == b""


def test_it_listens_on_loopback_and_stops_when_told(site, ui):
    tables = Path("/proc/net").glob("tcp*")
    sockets = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    ours = [fields[1] for fields in sockets if fields[3] == "0A" and fields[1].endswith(f":{ui.port:04X}")]
    assert ours == [f"0100007F:{ui.port:04X}"]
    assert "--port" in site.atmost("ui", "--port", ui.port, code=2).stderr
    site.signal(ui.process.pid, signal.SIGTERM)
    assert site.finish(ui.process) == ui.address + "\n"
    assert site.processes() == []


def test_a_bad_address_gets_a_page_that_says_so(ui):
    for path, said in [
        ("batch?name=secret-bacth", 'did you mean "secret-batch"'),
        ("batch?name=secret-batch&in=7", "no batch"),
        ("batch?name=%FF%00", "no batch"),
        ("job?name=secret-batch&id=2", "no such job"),
        ("job?name=secret-batch&id=-1", "not a number"),
        ("jobs?name=secret-batch&state=lost", "not a state"),
        ("page.html", "no such page"),
    ]:
        assert said in ui.get(path, status=404).text
    assert "There are none" in ui.get(f"jobs?name=secret-batch&from={2**64 - 1}").text
