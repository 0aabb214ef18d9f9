"""A private PostgreSQL and PgBouncer, each on a Unix socket in a folder of its own."""

import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from harness import PATIENCE, until

PROGRAMS = max(Path("/usr/lib/postgresql").glob("*/bin"), default=Path("/usr/bin"))
USER = "payer"  # no superuser
# Both servers refuse to run as root.
NOBODY = pwd.getpwnam("nobody")
ACCOUNT = {"user": NOBODY.pw_uid, "group": NOBODY.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}


def server_folder(parent=None):
    """Short enough for a socket's address."""
    path = Path(tempfile.mkdtemp(prefix="atmost-pg-", dir=parent))
    if ACCOUNT:
        os.chown(path, NOBODY.pw_uid, NOBODY.pw_gid)
    return path


class Postgres:
    """Its socket stays the same whichever data folder it is started on, as behind a failover."""

    numbers = itertools.count()

    def __init__(self, like=None, parent=None):
        """`like` is a running server to take a base backup of."""
        self.path = server_folder(parent)
        self.data = self.path / "data"
        self.process = None
        self.spare_databases = []
        if like is None:
            self.tool("initdb", "--no-sync", "--auth=trust", "--username=admin", "--locale=C", self.data)
            hba = self.data / "pg_hba.conf"
            hba.write_text("local all guarded scram-sha-256\n" + hba.read_text())
        else:
            like.back_up(self.data)

    def tool(self, program, *words):
        command = [PROGRAMS / program, *map(str, words)]
        result = subprocess.run(command, cwd=self.path, env={}, capture_output=True, text=True, **ACCOUNT)
        assert result.returncode == 0, result
        return result.stdout.strip()

    def start(self, **settings):
        settings = {"listen_addresses": "", "shared_buffers": "32MB", **settings}
        words = [f"--{name}={value}" for name, value in settings.items()]
        with (self.path / "log").open("a") as log:
            command = [PROGRAMS / "postgres", "-D", self.data, "-k", self.path, *words]
            self.process = subprocess.Popen(command, cwd=self.path, env={}, stderr=log, **ACCOUNT)
        until(self.is_ready, "PostgreSQL to start")
        return self

    def is_ready(self):
        assert self.process.poll() is None, (self.path / "log").read_text()
        try:
            lines = (self.data / "postmaster.pid").read_text().split("\n")
        except FileNotFoundError:
            return False
        return len(lines) > 7 and lines[0] == str(self.process.pid) and lines[7].strip() == "ready"

    def crash(self):
        """An immediate shutdown writes no checkpoint, so the next start is a recovery."""
        if self.process is not None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait(PATIENCE)
            self.process = None

    def sql(self, statement, database="postgres"):
        words = ["-h", self.path, "-U", "admin", "-d", database, "-XAt", "-v", "ON_ERROR_STOP=1"]
        return self.tool("psql", *words, "-c", statement)

    def new_database(self, user=USER, password=None):
        if user == USER and self.spare_databases:
            return self.spare_databases.pop()
        name = f"jobs{next(self.numbers)}"
        self.sql(f"DO $$ BEGIN CREATE ROLE {user} LOGIN; EXCEPTION WHEN duplicate_object THEN END $$")
        if password is not None:
            self.sql(f"ALTER ROLE {user} PASSWORD '{password}'")
        self.sql(f"CREATE DATABASE {name} OWNER {user}")
        return name

    def recycle(self, database):
        """Making and removing a database's files takes longer than most tests."""
        self.sql("DROP SCHEMA IF EXISTS atmost CASCADE", database)
        self.spare_databases.append(database)

    @property
    def socket(self):
        return self.path / ".s.PGSQL.5432"

    def url(self, database):
        return f"host={self.path} user={USER} dbname={database}"

    def back_up(self, folder):
        self.tool("pg_basebackup", "-h", self.path, "-U", "admin", "-D", folder, "--no-sync", "-c", "fast")

    def follow(self, primary):
        (self.data / "standby.signal").touch()
        return self.start(primary_conninfo=f"host={primary.path} user=admin")

    def take_data_of(self, other):
        """Both must be stopped."""
        shutil.rmtree(self.data)
        other.data.rename(self.data)

    def close(self):
        self.crash()
        shutil.rmtree(self.path)


class PgBouncer:
    """In transaction mode, with fewer connections to the server than it has clients."""

    def __init__(self, server):
        self.path = server_folder()
        (self.path / "users").write_text(f'"{USER}" ""\n')
        (self.path / "settings").write_text(
            f"[databases]\n* = host={server.path}\n[pgbouncer]\nunix_socket_dir = {self.path}\n"
            "listen_port = 5432\nauth_type = trust\nauth_file = users\npool_mode = transaction\n"
            "default_pool_size = 2\nserver_round_robin = 1\nlogfile = log\n"
        )
        command = ["/usr/sbin/pgbouncer", "--quiet", "settings"]
        self.process = subprocess.Popen(command, cwd=self.path, env={}, **ACCOUNT)
        until((self.path / ".s.PGSQL.5432").exists, "PgBouncer to start")

    def url(self, database):
        return f"host={self.path} user={USER} dbname={database}"

    def close(self):
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.path)
