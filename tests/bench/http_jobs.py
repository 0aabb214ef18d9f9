"""Requests a second against nginx on loopback, beside libcurl and curl. nginx counts them."""

import http.client
import re
import socket
import time
from collections.abc import Callable
from pathlib import Path

from contenders import Contender, Method, check_count, numbers, race
from lab import Lab, Site
from processes import Process, family_of, has_exited, until
from results import RATE, Figure, Findings
from throughput import EACH_WINDOW

NGINX_SETTINGS = """
load_module /usr/lib/nginx/modules/ngx_http_echo_module.so;
daemon off;
pid nginx.pid;
events {{ worker_connections 1000; }}
http {{
  client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
  uwsgi_temp_path temp; scgi_temp_path temp;
  access_log off;
  keepalive_requests 100000000;
  server {{
    listen 127.0.0.1:{port};
    location /quick {{ return 201 '{{"id":"tr_$connection_requests"}}'; }}
    location /slow {{ echo_read_request_body; echo_sleep 0.1; echo '{{"id":"tr_1"}}'; }}
    location /count {{ stub_status; }}
  }}
}}
"""
CURL = ["curl", "-sSf", "-H", "Authorization: Bearer bench-token", "--json", '{"reference":"1"}']
CROWD = 256
CROWD_RATE = 2560  # if each of them wasted no time

# As a Method, and with the URL to post to.
Client = Callable[[Site, str, int, int], float]


class Nginx:
    def __init__(self, site: Site) -> None:
        with socket.socket() as holder:  # so that nobody else takes the port meanwhile
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", 0))
            self.port = holder.getsockname()[1]
            (site.path / "nginx.conf").write_text(NGINX_SETTINGS.format(port=self.port))
            site.start("/usr/sbin/nginx", "-e", "stderr", "-p", site.path, "-c", "nginx.conf")
            until((site.path / "nginx.pid").exists, "nginx")
        self.url = f"http://127.0.0.1:{self.port}"

    def check_requests(self, expected: int) -> None:
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        connection.request("GET", "/count")
        counted = int(connection.getresponse().read().splitlines()[2].split()[2])
        connection.close()
        check_count(counted - 1, expected)


def against_nginx(client: Client) -> Method:
    def method(site: Site, workers: int, jobs: int) -> float:
        nginx = Nginx(site)
        seconds = client(site, nginx.url + "/quick", workers, jobs)
        nginx.check_requests(jobs)
        return seconds

    return method


def submitted_job(site: Site, url: str, jobs: int) -> Path:
    site.env["TOKEN"] = "bench-token"
    request = {"url": url, "headers.Authorization": "Bearer {env:TOKEN}", "json.reference": "{n}"}
    job = site.job("batch", count=jobs, **{f"http.{name}": text for name, text in request.items()})
    site.run("atmost", "run", job, "--limit", 0, codes=(4,))
    return job


def atmost(site: Site, url: str, workers: int, jobs: int) -> float:
    return site.run("atmost", "run", submitted_job(site, url, jobs), "-j", workers).seconds


def libcurl_loop(site: Site, url: str, workers: int, jobs: int) -> float:
    return site.run("bench-curl", url, workers, jobs).seconds


def xargs_curl(site: Site, url: str, workers: int, jobs: int) -> float:
    words = ["-a", numbers(site, jobs), "-P", workers, "-I@", *CURL, url + "?@"]
    return site.run("xargs", *words).seconds


def curl_parallel(site: Site, url: str, workers: int, jobs: int) -> float:
    words = ["--parallel", "--parallel-immediate", "--parallel-max", workers, "--no-progress-meter"]
    return site.run(CURL[0], *CURL[1:], *words, f"{url}?[1-{jobs}]").seconds


def memory_of(run: Process) -> int:
    """Of it and its workers, with each shared page counted once, and with their page tables."""
    total = 0
    for pid in family_of(run.pid):
        text = "".join(Path(f"/proc/{pid}/{name}").read_text() for name in ("smaps_rollup", "status"))
        total += 1024 * sum(map(int, re.findall(r"^(?:Pss|VmPTE):\s*(\d+)", text, re.M)))
    return total


def crowd(lab: Lab) -> tuple[float, float]:
    """The rate of the whole run, its start included, and the megabytes that it holds in mid-run."""
    jobs = max(lab.size(60 * CROWD_RATE), 4 * CROWD_RATE)
    with lab.site() as site:
        nginx = Nginx(site)
        job = submitted_job(site, nginx.url + "/slow", jobs)
        began = time.monotonic()
        run = site.start("atmost", "run", job, "-j", CROWD)
        has_exited(run, within=jobs / CROWD_RATE * 0.75)
        memory = memory_of(run)
        site.finish(run)
        seconds = time.monotonic() - began
        nginx.check_requests(jobs)
        return jobs / seconds, memory / 1e6


def http_jobs(lab: Lab) -> Findings:
    def field(n: int) -> list[Contender]:
        return [
            Contender(f"atmost, {n} workers", against_nginx(atmost), n, 200_000, EACH_WINDOW),
            Contender(f"libcurl loop, {n}", against_nginx(libcurl_loop), n, 200_000),
            Contender(f"xargs -P{n} curl", against_nginx(xargs_curl), n, 500),
            Contender(f"curl --parallel, {n}", against_nginx(curl_parallel), n, 50_000),
        ]

    rates = race(lab, [*field(2), *field(8)], lab.repeats)
    findings = Findings(list(rates))
    for workers, (ours, bare, xargs, parallel) in (2, rates[:4]), (8, rates[4:]):
        findings.aim(ours.over(bare, f"{workers} workers / libcurl loop"), "at least", 0.8)
        findings.aim(ours.over(xargs, f"{workers} workers / xargs curl"), "at least", 30)
        findings.figures.append(ours.over(parallel, f"atmost / curl --parallel, {workers}"))
    speeds, memories = zip(*(crowd(lab) for _ in range(lab.long_repeats)))
    slow = f"{CROWD} workers, 100 ms a request"
    findings.figures.append(Figure(f"atmost, {slow}", RATE, list(speeds)))
    shares = [speed / CROWD_RATE for speed in speeds]
    findings.aim(Figure(f"{slow} / {CROWD_RATE:,} a second", "x", shares), "at least", 0.9)
    findings.aim(Figure(f"{slow}: memory in all", "MB", list(memories)), "under", 1000)
    return findings
