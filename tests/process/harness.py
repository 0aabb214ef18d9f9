"""Drives the real programs from outside, in a folder and a state directory of the test's own."""

import collections
import json
import os
import re
import select
import signal
import struct
import subprocess
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ATMOST_BUILD", SOURCE / "build")).resolve()
BIN = BUILD / "bin"
PATIENCE = 120  # seconds; only a test that is about to fail waits this long

# A job whose effect is one line, its key, in the file `effects`.
EFFECT = 'echo "$ATMOST_KEY" >> effects'


def sanitized():
    return bool(re.search(r"^ATMOST_SANITIZE:STRING=.", (BUILD / "CMakeCache.txt").read_text(), re.M))


def until(condition, what="the condition", patience=PATIENCE):
    """Waits for `condition()` to be true, and returns its value."""
    deadline = time.monotonic() + patience
    pause = 0.001
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
    return value


def process_state(pid):
    """The state letter of proc(5), or None if the process is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return None


def alive(pid):
    return process_state(pid) not in (None, "Z", "X")


def children_of(pid):
    try:
        return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    except OSError:
        return []


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False, default=str)


class Site:
    """A user's folder. Every process started through it inherits a mark, by which it is found."""

    def __init__(self, path):
        self.path = path
        self.state = path / "state"
        self.env = {
            "PATH": f"{BIN}:/usr/bin:/bin",
            "HOME": str(path / "home"),
            "ATMOST_STATE_DIR": str(self.state),
            "ATMOST_TEST_SITE": str(path),
            **{name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")},
        }
        self.started = []
        self.orphans = []  # segments that a test may make untraceable, by deleting `seats`

    def write(self, name, content):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def job(self, name="batch", file=None, **settings):
        """Writes a job file, by default with EFFECT as its job, and returns its path."""
        if not settings.keys() & {"command", "shell", "handler", "call", "http"}:
            settings["shell"] = EFFECT
        lines = [f"{key} = {toml(value)}\n" for key, value in {"name": name, **settings}.items()]
        return self.write(file or f"{name}.toml", "".join(lines))

    def atmost(self, *words, code=0, program="atmost", **options):
        """Runs it to its end. `code` is the exit code, or several, to insist on; None for any."""
        options = {"cwd": self.path, "env": self.env, "timeout": PATIENCE, "text": True, **options}
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        result = subprocess.run([BIN / program, *map(str, words)], capture_output=True, **options)
        allowed = code if isinstance(code, (tuple, set)) else (code,)
        assert code is None or result.returncode in allowed, (words, result)
        return result

    def start(self, *words, program="atmost", **options):
        """Starts it in the background. Both of its streams go to the file `process.log`."""
        log = self.path / f"process-{len(self.started)}.log"
        with log.open("w") as file:
            options = {"cwd": self.path, "env": self.env, "stdout": file, "stderr": file, **options}
            process = subprocess.Popen(
                [BIN / program, *map(str, words)], stdin=subprocess.DEVNULL, **options
            )
        process.log = log
        self.started.append(process)
        return process

    def finish(self, process, code=0):
        allowed = code if isinstance(code, (tuple, set)) else (code,)
        assert process.wait(PATIENCE) in allowed, process.log.read_text()
        return process.log.read_text()

    def status(self, name="batch"):
        return json.loads(self.atmost("status", name, "--json").stdout)

    def counts(self, name="batch"):
        """The states that have jobs; empty if the batch is not there yet."""
        result = self.atmost("status", name, "--json", code=(0, 2))
        counts = json.loads(result.stdout)["counts"] if result.returncode == 0 else {}
        return {state: count for state, count in counts.items() if count}

    def jobs(self, name="batch", *words):
        """By key, in input order."""
        lines = self.atmost("jobs", name, "--format", "jsonl", *words).stdout.split("\n")[:-1]
        return {job["key"]: job for job in map(json.loads, lines)}

    def lines(self, name="effects"):
        path = self.path / name
        return path.read_text().split("\n")[:-1] if path.exists() else []

    def effects(self, name="effects"):
        return collections.Counter(self.lines(name))

    def check_promise(self, name="batch", effects="effects"):
        """Holds the report against the effects, and returns the keys in doubt."""
        jobs, seen = self.jobs(name), self.effects(effects)
        assert [key for key, times in seen.items() if times > 1] == []
        assert seen.keys() <= jobs.keys()
        for key, job in jobs.items():
            if job["state"] != "in-doubt":
                assert (key in seen) == (job["state"] in ("succeeded", "failed")), job
        return [key for key, job in jobs.items() if job["state"] == "in-doubt"]

    def segments(self):
        """This state directory's shared memory, known by the inode that a segment's header names."""
        inodes = {seats.stat().st_ino for seats in self.path.glob("**/batches/*/seats")}
        found = []
        for path in Path("/dev/shm").glob("atmost-*"):
            try:
                with path.open("rb") as file:
                    if struct.unpack_from("<Q", file.read(32), 24)[0] in inodes:
                        found.append(path)
            except (OSError, struct.error):
                pass  # another test's, being made or removed
        return found

    def owns(self, pid):
        try:
            environment = Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
        except OSError:
            return False
        return f"ATMOST_TEST_SITE={self.path}".encode() in environment

    def processes(self):
        return [int(name) for name in os.listdir("/proc") if name.isdigit() and self.owns(name)]

    def signal(self, pid, number=signal.SIGKILL):
        """Signals a process of this site, and no other. After SIGKILL it waits for the death."""
        try:
            handle = os.pidfd_open(pid)
        except OSError:
            return False
        try:
            if not self.owns(pid):
                return False
            signal.pidfd_send_signal(handle, number)
            if number == signal.SIGKILL:
                select.select([handle], [], [], PATIENCE)
            return True
        except ProcessLookupError:
            return False
        finally:
            os.close(handle)

    def strace(self, *words):
        """LeakSanitizer does not work in a process that is traced."""
        return self.atmost("-f", "-E", "LSAN_OPTIONS=detect_leaks=0", *words, program="/usr/bin/strace")

    def close(self):
        for process in self.started:
            process.kill()
            process.wait()
        while pids := self.processes():
            for pid in pids:
                self.signal(pid)
        for segment in self.segments() + self.orphans:
            segment.unlink(missing_ok=True)
