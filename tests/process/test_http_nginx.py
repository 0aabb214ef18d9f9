"""Through real nginx, with TLS, HTTP/2 and a proxy."""

import contextlib
import select
import socket
import threading

import pytest
from harness import PATIENCE, until
from http_servers import FULL_SIZE, Listener, api, check_arrivals, http_job, make_certificate, nginx, response  # noqa: F401
from outages import once_each

TRUSTING = {"ca_file": "server.pem", "json": {"n": "{n}"}}
SHORT_KEEP_ALIVE = "keepalive_requests 7; keepalive_timeout 1s; keepalive_time 2s;"
both_protocols = pytest.mark.parametrize("protocol", ["HTTP/1.1", "HTTP/2.0"])


def limited_to(rate, burst):
    return f"limit_req_zone $server_port zone=all:1m rate={rate}r/s; limit_req zone=all burst={burst} nodelay; limit_req_status 429;"


@both_protocols
def test_short_keep_alive_and_429_leave_no_doubt(site, api, nginx, protocol):
    jobs, rate, burst = (3000, 100, 200) if FULL_SIZE else (60, 10, 30)
    nginx.open(SHORT_KEEP_ALIVE + limited_to(rate, burst), protocol)
    site.atmost("run", http_job(site, nginx.url, TRUSTING, count=jobs, max_parallel=4))
    assert api.arrivals() == once_each(jobs)
    statuses, protocols, connections = map(set, zip(*nginx.logged()))
    assert (statuses, protocols) == ({"201", "429"}, {protocol}) and len(connections) < len(nginx.logged()) / 2
    print(len(nginx.logged()) - jobs, "answers of 429,", len(connections), "connections")


@both_protocols
def test_reloads_and_restarts_send_nothing_twice(site, api, nginx, protocol):
    faults = ["reload", "reload", "restart"] * (10 if FULL_SIZE else 1)
    stride = 150 if FULL_SIZE else 50
    jobs = stride * (len(faults) + 1)
    nginx.open(SHORT_KEEP_ALIVE + (limited_to(100, 200) if FULL_SIZE else ""), protocol)
    # The batch cannot run ahead of the faults, and is in full flow when each comes.
    begun = [threading.Event() for _ in faults]

    def answer(request):
        if 0 <= (due := len(api.requests) // stride - 1) < len(faults):
            begun[due].wait(PATIENCE)
        return response(201)

    api.answer = answer
    run = site.start("run", http_job(site, nginx.url, TRUSTING, count=jobs, max_parallel=4, halt_streak=0))
    for number, fault in enumerate(faults):
        until(lambda: len(api.requests) >= stride * (number + 1) - 10)
        begun[number].set()
        if fault == "reload":
            nginx.reload()
        else:
            nginx.stop()
            nginx.start()
    site.finish(run, (0, 3))
    doubts = check_arrivals(site, api.arrivals())
    assert len(doubts) <= 4 * len(faults) and "pending" not in site.counts()
    print(jobs, "jobs,", len(faults), "faults,", len(doubts), "in doubt")


@pytest.mark.parametrize("host, trusted", [("IP:127.0.0.1", {}), ("IP:127.0.0.1", {"ca_file": "other.pem"}), ("DNS:other.invalid", TRUSTING)],
                         ids=["unknown to the system", "another authority", "another name"])
def test_a_wrong_certificate_sends_nothing(site, api, nginx, host, trusted):
    nginx.open(host=host)
    make_certificate(site, "other")
    said = site.atmost("run", http_job(site, nginx.url, trusted, count=5, max_parallel=1, retry_for="100ms"), code=4).stdout
    assert "certificate is not trusted" in said and site.counts() == {"pending": 5}
    assert api.requests == nginx.logged() == []


def test_a_client_certificate(site, api, nginx):
    make_certificate(site, "client")
    nginx.open("ssl_client_certificate client.pem; ssl_verify_client on;")

    def job(key):
        return http_job(site, nginx.url, {**TRUSTING, "client_cert": "client.pem", "client_key": key}, count=3, retry_for="1s")

    assert "`client_key` cannot be used" in site.atmost("run", job("server.key"), code=4).stdout
    site.atmost("run", job("client.key"))
    assert api.arrivals() == once_each(3)


class Tunnel(Listener):
    """A proxy that refuses its first CONNECT, and ends a tunnel when it is told to."""

    def __init__(self, port):
        super().__init__()
        self.behind, self.asked, self.cut = port, [], False

    def serve(self, client):
        self.asked.append(client.recv(4096).split(b" HTTP")[0].decode())
        if len(self.asked) == 1:
            return client.sendall(response(502))
        with socket.create_connection(("127.0.0.1", self.behind)) as server:
            client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            while data := (end := select.select([client, server], [], [])[0][0]).recv(65536):
                if self.cut:
                    self.cut = False
                    return
                (server if end is client else client).sendall(data)


@both_protocols
def test_through_a_tunnel(site, api, nginx, protocol):
    nginx.open(protocol=protocol)
    with contextlib.closing(Tunnel(nginx.port).open()) as proxy:
        api.answer = lambda request: setattr(proxy, "cut", request.key == "5") or response(201)
        site.env["https_proxy"] = proxy.url
        site.atmost("run", http_job(site, nginx.url, TRUSTING, count=10, max_parallel=1), code=3)
    assert set(proxy.asked) == {f"CONNECT 127.0.0.1:{nginx.port}"}
    assert api.arrivals() == once_each(10) and check_arrivals(site, api.arrivals()) == ["5"]


def test_through_a_plain_proxy(site, api):
    api.answer = lambda request: None if request.key == "5" else response(201)
    site.env["http_proxy"] = api.url
    with contextlib.closing(Listener()) as unreachable:
        site.atmost("run", http_job(site, unreachable.url, count=10, max_parallel=1), code=3)
    assert api.requests[0].target == unreachable.url + "/pay/1"
    assert api.arrivals() == once_each(10) and check_arrivals(site, api.arrivals()) == ["5"]
