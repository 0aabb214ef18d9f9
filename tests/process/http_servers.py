"""Servers on loopback for the tests of [http]. Each counts what arrives on its own side."""

import collections
import contextlib
import dataclasses
import os
import re
import signal
import socket
import socketserver
import struct
import subprocess
import sys
import threading
from http import HTTPStatus

import pytest
from harness import PATIENCE, SOURCE, until

FULL_SIZE = os.environ.get("ATMOST_HTTP_FULL") == "1"
EXAMPLE = SOURCE / "config/examples/api"


def response(status=200, body=b"", **headers):
    body = body if isinstance(body, bytes) else body.encode()
    fields = {"Content-Length": len(body), **{name.replace("_", "-"): value for name, value in headers.items()}}
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items() if value is not None)
    return f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\n{head}\r\n".encode() + body


def reset(connection):
    """Makes the close a TCP reset."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def held_port():
    """A socket that refuses connections. Only a server that names its port can listen there."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


class Listener:
    """Calls serve(connection), on a thread for each."""

    def __init__(self):
        self.holder = held_port()
        self.port = self.holder.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.server = None
        self.errors = []

    def open(self):
        def handle(connection, *_):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            try:
                self.serve(connection)
            except OSError:
                pass
            except Exception as error:
                self.errors.append(error)

        class Threads(socketserver.ThreadingTCPServer):
            allow_reuse_address = daemon_threads = True
            request_queue_size = 512

        self.server = Threads(("127.0.0.1", self.port), handle)
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def close(self):
        if self.server:
            self.server.shutdown()
            self.server.server_close()
        self.holder.close()
        assert self.errors == [], self.errors


@dataclasses.dataclass
class Request:
    method: str
    target: str
    headers: dict
    body: bytes
    connection: socket.socket

    @property
    def key(self):
        return self.target.partition("?")[0].rpartition("/")[2]


class Api(Listener):
    """`answer(request)` gives bytes, pieces of them after which it hangs up, or None to hang up."""

    def __init__(self):
        super().__init__()
        self.requests = []
        self.answer = lambda request: response(201, f'{{"id":"tr_{request.key}"}}')

    def serve(self, connection):
        with connection.makefile("rb") as stream:
            while line := stream.readline():
                method, target, _ = line.decode().split(" ")
                headers = {}
                while line := stream.readline().rstrip(b"\r\n"):
                    name, _, value = line.decode().partition(":")
                    headers[name.lower()] = value.strip()
                body = stream.read(int(headers.get("content-length", 0)))
                self.requests.append(request := Request(method, target, headers, body, connection))
                answer = self.answer(request)
                for piece in [answer] if isinstance(answer, bytes) else answer or []:
                    connection.sendall(piece)
                if not isinstance(answer, bytes):
                    return

    def arrivals(self):
        return collections.Counter(request.key for request in self.requests if request.method != "GET")


def http_job(site, url, http=None, **settings):
    """By default, job N posts to /pay/N."""
    return site.job(http={"url": url + "/pay/{n}", **(http or {})}, **settings)


def check_arrivals(site, arrivals):
    """Holds the report against what the server saw, and returns the keys in doubt."""
    jobs = site.jobs()
    assert not (twice := [key for key, times in arrivals.items() if times > 1]), f"{len(twice)} arrived twice: {twice[:9]}"
    assert arrivals.keys() <= jobs.keys()
    for key, job in jobs.items():
        assert job["state"] in (("succeeded", "in-doubt") if key in arrivals else ("pending", "in-doubt")), job
    return [key for key, job in jobs.items() if job["state"] == "in-doubt"]


def make_certificate(site, name, host="IP:127.0.0.1"):
    """NAME.pem, which signs itself, and NAME.key."""
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", f"/CN={name}", "-addext", f"subjectAltName={host}", "-keyout", f"{name}.key",
                    "-out", f"{name}.pem"], cwd=site.path, check=True, capture_output=True)


NGINX_SETTINGS = """
daemon off;
pid nginx.pid;
error_log stderr notice;
{user}
events {{}}
http {{
  client_body_temp_path nginx-temp; proxy_temp_path nginx-temp; fastcgi_temp_path nginx-temp;
  uwsgi_temp_path nginx-temp; scgi_temp_path nginx-temp;
  log_format brief '$status $server_protocol $connection';
  access_log nginx.log brief;
  {settings}
  server {{
    listen 127.0.0.1:{port} ssl {http2};
    ssl_protocols TLSv1.2 TLSv1.3;
    ssl_certificate server.pem;
    ssl_certificate_key server.key;
    location / {{ proxy_pass {behind}; proxy_next_upstream off; }}
  }}
}}
"""


class Nginx:
    """With TLS, in front of an Api."""

    def __init__(self, site, api):
        self.site, self.api = site, api
        self.holder = held_port()
        self.port = self.holder.getsockname()[1]
        self.url = f"https://127.0.0.1:{self.port}"
        self.process = None

    def open(self, settings="", protocol="HTTP/2.0", host="IP:127.0.0.1"):
        make_certificate(self.site, "server", host)
        self.site.write("nginx.conf", NGINX_SETTINGS.format(
            user="user root;" if os.geteuid() == 0 else "", settings=settings, port=self.port,
            http2="http2" if protocol == "HTTP/2.0" else "", behind=self.api.url))
        self.start()

    def await_workers(self, times):
        def started():
            assert self.process.poll() is None, self.process.log.read_text()
            return self.process.log.read_text().count("start worker process ") >= times

        until(started, "nginx")

    def start(self):
        self.process = self.site.start("-e", "stderr", "-p", self.site.path, "-c", "nginx.conf", program="/usr/sbin/nginx")
        self.reloads = 0
        self.await_workers(1)

    def reload(self):
        self.process.send_signal(signal.SIGHUP)
        self.reloads += 1
        self.await_workers(1 + self.reloads)

    def stop(self):
        """It overwrites its environment, so the site cannot find its workers. It ends them itself."""
        if self.process:
            self.process.terminate()
            self.process.wait(PATIENCE)

    def logged(self):
        """The status, the protocol and the connection's number of each request."""
        return [line.split() for line in self.site.lines("nginx.log")]


def start_bank(site, *words):
    """The example's bank. Returns it, with its `url`."""
    site.env["BANK_TOKEN"] = "mock-token-4711"
    bank = site.start(EXAMPLE / "bank.py", *words, program=sys.executable)
    bank.url = until(lambda: re.search(r"open at (\S+)\n", bank.log.read_text()), "the bank")[1]
    return bank


@pytest.fixture
def api():
    with contextlib.closing(Api().open()) as server:
        yield server


@pytest.fixture
def nginx(site, api):
    server = Nginx(site, api)
    yield server
    server.stop()
    server.holder.close()
