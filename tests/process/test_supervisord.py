"""The shipped example under real supervisord. Only its paths and its user are changed."""

import re
import shutil
from pathlib import Path
from xmlrpc.client import ServerProxy

import pytest
from harness import BIN, EFFECT, SOURCE, until
from supervisor.xmlrpc import SupervisorTransport

WORKERS = 4
ROUNDS = 5  # with its defaults, supervisord gives up at the fourth quick exit
HELD = f"{EFFECT}; until [ -e go ]; do sleep 0.1; done"

MAIN_SECTIONS = """
[supervisord]
nodaemon=true
childlogdir=%(here)s
[unix_http_server]
file=%(here)s/control
[rpcinterface:supervisor]
supervisor.rpcinterface_factory=supervisor.rpcinterface:make_main_rpcinterface
"""


class Supervisor:
    def __init__(self, site):
        self.site = site
        (site.path / "spool").mkdir()
        example = (SOURCE / "systemd/supervisord.conf").read_text()
        example = example.replace("/usr/bin/atmostd", "/usr/bin/atmostd --spool-dir %(here)s/spool")
        example = re.sub(r"(?m)^user=.*$", "", example.replace("/usr/bin/", f"{BIN}/"))
        config = site.write("supervisord.conf", MAIN_SECTIONS + example)
        self.process = site.start("-c", config, program=shutil.which("supervisord"))
        until(lambda: "spawned" in self.process.log.read_text(), "supervisord")
        transport = SupervisorTransport(None, None, f"unix://{site.path}/control")
        self.calls = ServerProxy("http://localhost", transport).supervisor

    def pids(self):
        programs = self.calls.getAllProcessInfo()
        assert "FATAL" not in [program["statename"] for program in programs]
        return {program["pid"] for program in programs}

    def live_pids(self):
        """None while it still lists a dead program, or one that is not yet past its exec."""
        pids = self.pids()
        try:
            begun = all(Path(f"/proc/{pid}/exe").readlink().parent == BIN for pid in pids)
        except OSError:
            return None
        return pids if begun and all(map(self.site.owns, pids)) else None

    def drop(self, **settings):
        self.site.job(file="spool/batch.toml", workdir=self.site.path, **settings)


@pytest.fixture
def supervisor(site):
    return Supervisor(site)


def test_repeated_kills_leave_nothing_fatal_and_no_key_twice(site, supervisor):
    supervisor.drop(count=60, shell=HELD)
    for done in range(1, ROUNDS + 1):
        until(lambda: supervisor.pids() and len(site.lines()) == done * WORKERS, "new workers")
        pids = until(supervisor.live_pids, "every program")
        assert len(pids) == WORKERS + 1
        assert all(site.signal(pid) for pid in pids)
    until(lambda: len(site.lines()) == (ROUNDS + 1) * WORKERS, "the last workers")
    site.write("go", "")
    site.atmost("wait", "batch", code=3)
    assert len(site.check_promise()) == ROUNDS * WORKERS
    assert len(site.lines()) == 60
    until(lambda: 0 not in supervisor.pids(), "every program")
    assert "FATAL" not in supervisor.process.log.read_text()


def test_stopping_supervisord_lets_the_jobs_in_hand_finish(site, supervisor):
    supervisor.drop(count=20, shell=HELD)
    until(lambda: len(site.lines()) == WORKERS, "a job in each worker")
    supervisor.calls.stopProcessGroup("atmost-worker", False)
    site.write("go", "")
    supervisor.process.terminate()
    site.finish(supervisor.process)
    assert site.counts() == {"succeeded": WORKERS, "pending": 20 - WORKERS}
    assert site.check_promise() == []
