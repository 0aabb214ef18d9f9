"""Private instances of the peers and of atmostd, each on a Unix socket in its site's folder."""

import os
import pwd
import select
import shutil
import signal
import socket
import time
from pathlib import Path
from typing import Any

from lab import Site
from processes import PATIENCE, BenchError, Process, until


def accepts(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


def start_beanstalkd(site: Site) -> Path:
    address = site.path / "socket"
    site.start("beanstalkd", "-l", f"unix:{address}", "-b", site.path)
    until(lambda: accepts(address), "beanstalkd")
    return address


def start_redis(site: Site, appendfsync: str) -> Path:
    address = site.path / "socket"
    listening = ["--port", 0, "--unixsocket", address]
    durability = ["--save", "", "--appendonly", "yes", "--appendfsync", appendfsync]
    site.start("redis-server", *listening, *durability, "--dir", site.path)
    until(lambda: accepts(address), "Redis")
    return address


def start_postgres(site: Site) -> Process:
    """Its socket is in the site's folder."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    site.env["PATH"] = ":".join([*map(str, versions[-1:]), site.env["PATH"]])
    account: dict[str, Any] = {}
    if os.geteuid() == 0:  # which PostgreSQL refuses to be
        nobody = pwd.getpwnam("nobody")
        account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        shutil.chown(site.path, nobody.pw_uid, nobody.pw_gid)
    site.run("initdb", "--no-sync", "--auth=trust", "--username=bench", "data", **account)
    server = site.start("postgres", "-D", "data", "-k", site.path, "-h", "", **account)
    probe = ["-h", site.path, "-U", "bench", "-d", "postgres"]
    until(lambda: "accepting" in site.run("pg_isready", *probe, codes=(0, 1, 2)).output, "postgres")
    return server


def stop(site: Site, server: Process) -> int:
    """Returns its peak RSS."""
    os.kill(server.pid, signal.SIGTERM)
    return site.finish(server)


def start_atmostd(site: Site) -> tuple[Process, float]:
    """Also returns the seconds until it announced readiness, as it would to systemd."""
    spool, address = site.path / "spool", site.path / "notify"
    spool.mkdir(exist_ok=True)
    address.unlink(missing_ok=True)
    settings = site.path / "atmostd.toml"  # empty, in place of whatever this machine has in /etc
    settings.touch()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(address))
        words = ["--config", settings, "--state-dir", site.state, "--spool-dir", spool]
        began = time.monotonic()
        daemon = site.start("atmostd", *words, env={**site.env, "NOTIFY_SOCKET": str(address)})
        while select.select([listener], [], [], PATIENCE)[0]:
            if b"READY=1" in listener.recv(4096):
                return daemon, time.monotonic() - began
    raise BenchError(f"atmostd did not become ready:\n{(site.path / 'log').read_text()}")
