"""Hosts that share a database: state directories that share nothing else, but the file `effects`."""

import json
import shutil
import signal

import pytest
from database_proxy import DatabaseProxy
from harness import EFFECT, Site, until
from postgres import Postgres

# Lasts until the file `go` exists.
HELD = f"{EFFECT}; until [ -e go ]; do sleep 0.02; done"
SLOW = f"{EFFECT}; sleep 0.05"


class Host(Site):
    def __init__(self, path, url):
        path.mkdir(exist_ok=True)
        super().__init__(path)
        self.env |= {"ATMOST_DATABASE": url, "TMPDIR": str(path)}

    def segments(self):
        # Site looks for `batches/*/seats`.
        for share in self.path.glob("*/shares"):
            if not (link := self.path / f"{share.parent.name}-links/batches").is_symlink():
                link.parent.mkdir(exist_ok=True)
                link.symlink_to(share)
        return super().segments()

    def freeze(self, number=signal.SIGSTOP):
        for _ in range(2):  # again for whatever was being started
            for pid in self.processes():
                self.signal(pid, number)

    def thaw(self):
        self.freeze(signal.SIGCONT)

    def kill(self):
        """Every process at once, and the shared memory. The disk stays."""
        self.freeze()
        self.close()

    def destroy(self):
        self.kill()
        shutil.rmtree(self.state, ignore_errors=True)


class Cluster(Host):
    """The operator's machine, which has the job files, and whose folder the jobs run in."""

    def __init__(self, path, server, **account):
        self.server = server
        self.database = server.new_database(**account)
        self.parts = []
        super().__init__(path, server.url(self.database))

    def own(self, part):
        self.parts.append(part)
        return part

    def host(self, url=None):
        return self.own(Host(self.path / f"host-{len(self.parts)}", url or self.env["ATMOST_DATABASE"]))

    def proxy(self, **options):
        return self.own(DatabaseProxy(self.server.socket, **options))

    def segments(self):
        return [] if self.parts else super().segments()

    def sql(self, statement):
        return self.server.sql(statement, self.database)

    def hosts(self, state=None):
        hosts = json.loads(self.atmost("hosts", "--json").stdout)["hosts"]
        return [host for host in hosts if state in (None, host["state"])]

    def declare_dead(self, host):
        self.atmost("hosts", "--dead", host["id"], "--reason", "it is switched off")

    def await_effects(self, count):
        until(lambda: len(self.lines()) >= count, f"{count} effects")

    def await_counts(self, counts):
        until(lambda: self.counts() == counts, f"the counts {counts}")

    def doubts(self):
        """The reason of each job in doubt, by key."""
        return {key: job["reason"] for key, job in self.jobs("batch", "--state", "in-doubt").items()}

    def assert_each_once(self, count):
        assert self.effects() == {str(n): 1 for n in range(1, count + 1)}
        assert self.counts() == {"succeeded": count}

    def close(self):
        while self.parts:
            self.parts.pop().close()
        super().close()


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    try:
        yield server.start()
    finally:
        server.close()


@pytest.fixture
def cluster(tmp_path, postgres):
    made = Cluster(tmp_path, postgres)
    yield made
    made.close()
    postgres.recycle(made.database)


@pytest.fixture
def own_cluster(tmp_path):
    """With a server that the test may crash or replace."""
    server = Postgres()
    try:
        made = Cluster(tmp_path, server.start())
        yield made
        made.close()
    finally:
        server.close()
