"""The programs of one episode: starts them, waits for them as their messages advise, harms them."""

import contextlib
import fcntl
import json
import re
import signal
import time

from harness import PATIENCE, children_of, process_state, until
from service import start_daemon

ANY_END = (0, 1, 3, 4)


class Office:
    def __init__(self, site, served, note):
        self.site, self.served, self.note = site, served, note
        self.runs = []  # with their batch as `batch`
        self.daemon, self.workers = None, []
        self.suspended = set()
        self.summaries = []  # of runs that have ended
        self.hold = site.write("hold", "").open()

    def hold_jobs(self, held):
        with contextlib.suppress(BlockingIOError):  # a job is just passing
            fcntl.flock(self.hold, (fcntl.LOCK_EX if held else fcntl.LOCK_UN) | fcntl.LOCK_NB)

    def start(self, *words):
        self.note("atmost " + " ".join(map(str, words)))
        return self.site.start(*words)

    def wait(self, process, done=lambda said: False):
        """Only a process that the program names is woken, so a silent wait ends as a hang."""
        deadline, pause = time.monotonic() + PATIENCE, 0.002
        while process.poll() is None:
            said = self.heed(process)
            if done(said):
                break
            if "waiting for the other run" in said:
                self.end_runs([run for run in self.runs if run.batch == process.batch and run != process])
            assert time.monotonic() < deadline, f"{process.args} hangs: {said}"
            time.sleep(pause)
            pause = min(pause * 1.3, 0.05)
        return process.log.read_text()

    def heed(self, process):
        said = process.log.read_text()
        for pid in re.findall(r"kill -CONT (\d+)", said):
            self.wake([int(pid)])
        return said

    def command(self, *words, code=(0,)):
        process = self.start(*words)
        said = self.wait(process)
        self.note(f"  exit {process.returncode}: {said.strip()[:300]}")
        assert process.returncode in code, (words, process.returncode, said)
        process.log.unlink()
        return process.returncode, said

    def report(self, name):
        process = self.site.start("jobs", name, "--format", "jsonl")
        said = self.wait(process)
        assert process.returncode == 0, said
        process.log.unlink()
        jobs = [json.loads(line) for line in said.splitlines() if line.startswith("{")]
        self.note("  " + " ".join(f"{job['key']}:{job['state']}/{job['attempt']}" for job in jobs))
        return {job["key"]: job for job in jobs}

    def keep_up(self):
        """Takes in the runs that have ended, and does a supervisor's work."""
        for run in [run for run in self.runs if run.poll() is not None]:
            self.runs.remove(run)
            said = run.log.read_text()
            gave_up = run.returncode == 5 and "the workers keep exiting" in said
            assert run.returncode in ANY_END or run.harmed or gave_up, (run.returncode, said)
            self.summaries.append(said)
        if not self.served:
            return
        if self.daemon is None or self.daemon.poll() is not None:
            assert self.daemon is None or self.daemon.harmed, self.daemon.log.read_text()
            self.wake()  # it may not get ready while the catalog is locked
            self.daemon = start_daemon(self.site)
            self.daemon.harmed = False
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            self.workers.append(self.site.start(program="atmost-worker"))

    def coordinators(self):
        return self.runs + ([self.daemon] if self.daemon else [])

    def worker_pids(self):
        own = [pid for run in self.runs for pid in children_of(run.pid)]
        return own + [worker.pid for worker in self.workers]

    def signal(self, pid, number):
        self.note(f"{number.name} to {pid}")
        sent = self.site.signal(pid, number)
        if sent and number == signal.SIGSTOP:
            self.suspended.add(pid)
            until(lambda: process_state(pid) in ("T", "Z", None), "it to stop")
        return sent

    def wake(self, pids=None):
        for pid in self.suspended & set(pids or self.suspended):
            self.suspended.remove(pid)
            self.signal(pid, signal.SIGCONT)

    def end_runs(self, runs):
        """Gracefully, so that it costs no job."""
        self.wake()
        self.hold_jobs(False)
        for run in runs:
            if not run.harmed:
                run.harmed = True
                self.signal(run.pid, signal.SIGTERM)
        for run in runs:
            run.wait(PATIENCE)

    def kill_all(self):
        self.note("SIGKILL to everything")
        for process in self.coordinators() + self.workers:
            process.harmed = True
            process.kill()
            process.wait()
        while pids := self.site.processes():
            for pid in sorted(pids):
                self.site.signal(pid)
        self.suspended.clear()
        self.site.orphans += self.site.segments()
