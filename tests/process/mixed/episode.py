"""One state directory's life under an operator who does everything, at random, and never lies."""

import collections
import random
import re
import shlex
import shutil
import signal
import time
from pathlib import Path

from harness import PATIENCE

from .model import ENDED, Bank, Batch, Job
from .office import ANY_END, Office

JOB = str(Path(__file__).with_name("job.sh"))
WORDS = {"pay": 5, "fail": 4, "doubt": 3, "paid-fail": 1, "paid-doubt": 1, "later": 1,
         "hold-pay": 2, "hold-paid": 1, "hold-later": 0.5}  # fmt: skip
OPERATIONS = {
    "submit": 14, "retry": 10, "resolve": 4, "reconcile": 4, "cancel": 6, "retry_and_cancel": 3,
    "pause": 2, "resume": 5, "read": 5, "prune": 1, "refused": 2, "follow_a_hint": 4,
    "hold": 4, "release": 4, "kill_a_worker": 4, "end_a_coordinator": 3, "suspend": 3, "wake": 3,
    "cut_a_command_short": 2, "lose_shared_memory": 1, "crash": 0.7, "back_up": 2, "restore": 1,
    "move": 0.7, "damage": 0.3, "vouch": 2,
}  # fmt: skip
MOST_JOBS = 24


class Episode:
    def __init__(self, site, seed):
        self.site, self.random = site, random.Random(seed)
        self.diary = []
        self.done = collections.Counter()
        self.office = Office(site, self.random.random() < 0.3, self.diary.append)
        self.bank = Bank(site.path / "bank")
        self.batches = [self.new_batch(name) for name in "ab"]
        self.keys_made = 0
        self.backup = None  # how many jobs had started before it, each batch's rows, and the stale keys
        self.ran_in_original = False  # since the last copy was made
        self.used_since_restore = True

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, items):
        return self.random.sample(items, min(len(items), self.random.randint(1, 4)))

    def new_batch(self, name):
        settings = {"input": f"{name}.csv", "key": "{id}", "halt_streak": self.random.choice([0, 0, 4])}
        if self.chance(0.5):
            settings["handler"] = [JOB, "handler"]
        else:
            settings |= {"command": [JOB, "command", "{amount}", "{plan}"], "retry_on": [75]}
        if self.chance(0.7):
            settings["reconcile"] = [JOB, "ask", "{id}"]
            if self.chance(0.3):
                settings |= {"idempotent_for": "1h", "env": {"IDEMPOTENT": "yes"}}
        if self.chance(0.5):
            settings["max_parallel"] = self.random.randint(1, 3)
        return Batch(name, settings)

    def play(self, operations):
        self.office.keep_up()
        for batch in self.batches:
            self.submit(batch)
        # Each episode lacks some operations and is full of others, so rare ones also meet.
        weights = [self.random.choice([0, usual, usual, 10]) for usual in OPERATIONS.values()]
        for name in self.random.choices(list(OPERATIONS), weights, k=operations):
            batch = self.random.choices(self.batches, [3, 1])[0]
            self.diary.append(f"--- {name} {batch.name}")
            # An operation that has nothing to act on gives way to one that always has.
            if getattr(self, name)(batch) is False:
                name = "submit"
                self.submit(batch)
            self.done[name] += 1
            self.office.keep_up()
            self.look(batch)
        self.finish()

    def look(self, batch):
        return batch.check(lambda: self.office.report(batch.name), self.bank)

    # Submissions

    def write_input(self, batch, jobs):
        rows = [f"{key},{job.amount},{job.plan}\n" for key, job in jobs.items()]
        self.random.shuffle(rows)
        self.site.write(f"{batch.name}.csv", "id,amount,plan\n" + "".join(rows))
        return self.site.job(batch.name, **batch.settings)

    def submit(self, batch, edits=True):
        rows = batch.rows()
        for key in self.some(list(rows)) if edits and self.chance(0.5) else []:
            rows[key].amount += 1
        if not rows or (edits and len(rows) < MOST_JOBS and self.chance(0.4)):
            for _ in range(self.random.randint(1, 4)):
                self.keys_made += 1
                # Without a last word that ends it, a plan could say "later" for ever.
                plan = self.random.choices(list(WORDS), WORDS.values(), k=3) + ["pay"]
                rows[f"{batch.name}-{self.keys_made}"] = Job(" ".join(plan))
        self.hand_in(batch, rows, limited=edits and self.chance(0.2))

    def hand_in(self, batch, rows, limited=False, words=()):
        said = self.send(batch, self.write_input(batch, rows), limited, words)
        if "comes from a backup or a copy" in said:
            assert not words and batch.copied, said
            if "--nothing-ran-since" in said and self.vouch(batch) is not False:
                return self.hand_in(batch, rows, limited, ["--"])
            unpaid = {key: job for key, job in rows.items()
                      if key in batch.jobs or key not in self.bank.read().paid}  # fmt: skip
            return self.hand_in(batch, unpaid, limited, ["--accept-new-keys"])
        for key, row in rows.items():
            batch.jobs.setdefault(key, row).amount = row.amount
        self.used_since_restore = True

    def send(self, batch, job_file, limited, words):
        office = self.office
        if office.served or not batch.jobs:
            command = ["submit"] if office.served else ["run", "--limit", 0]
            code, said = office.command(*command, *words, job_file, code=(0, 2, 4))
        else:
            mine = [run for run in office.runs if run.batch is batch]
            if len(mine) > 1:
                office.end_runs(mine[:1])
            limit = ["--limit", self.random.randint(0, 3)] if limited else []
            run = office.start("run", "-j", self.random.randint(1, 3), *limit, *words, job_file)
            run.batch, run.harmed = batch, False
            said = office.wait(run, lambda said: " known, " in said)
            code = run.returncode
            if code != 2:
                office.runs.append(run)
                assert " known, " in said, said
        assert code != 2 or "comes from a backup or a copy" in said, said
        return said if code == 2 else ""

    # Decisions

    def was_paid(self, key):
        """None while the bank cannot tell, because a process of the job is still there."""
        pid = self.bank.read().pids.get(key)
        if pid and self.site.owns(pid) and len(self.bank.answers[key]) < len(self.bank.amounts[key]):
            return None
        return key in self.bank.read().paid

    def to_settle(self, batch, *states):
        """Jobs that change only by the operator's hand, so that what the bank says holds."""
        return [key for key in batch.keys(*states) if batch.stays(batch.jobs[key])]

    def retry(self, batch, keys=None):
        unpaid = [key for key in self.to_settle(batch, "failed", "in-doubt", "cancelled")
                  if self.was_paid(key) is False]  # fmt: skip
        keys = self.some(unpaid) if keys is None else [key for key in keys if key in unpaid]
        if not keys:
            return False
        code, said = self.office.command("retry", batch.name, *keys, "--reason", "unpaid", code=(0, 2))
        if code == 2:
            assert "submit the input again first" in said, said
            self.submit(batch, edits=False)
            return self.retry(batch, keys)
        for key in keys:
            batch.jobs[key].excuses.discard("cancelled")
            batch.decided(key, "pending")
        return keys

    def resolve(self, batch, keys=None):
        paid = keys is not None or self.chance(0.6)
        keys = [key for key in keys or self.some(self.to_settle(batch, "in-doubt"))
                if self.was_paid(key) is paid]  # fmt: skip
        if not keys:
            return False
        state = "succeeded" if paid else "failed"
        self.office.command("resolve", batch.name, *keys, "--as", state, "--reason", "checked")
        for key in keys:
            batch.decided(key, state)

    def reconcile(self, batch, words=None):
        if "reconcile" not in batch.settings:
            return False
        self.look(batch)
        if words is None:
            words = ["reconcile", batch.name] + (["--state", "failed"] if self.chance(0.5) else [])
        asked = ("in-doubt", "failed") if "failed" in words else ("in-doubt",)
        expected = self.to_settle(batch, *asked)
        _, said = self.office.command(*words, code=(0, 1, 3))
        answers = dict(re.findall(r"^(\S+): (done|not done), so", said, re.M))
        assert set(expected) <= answers.keys() or "processes" in said, (expected, said)
        for key, answer in answers.items():
            if key in expected:
                batch.decided(key, "succeeded" if answer == "done" else "pending", "reconciled")
            else:  # it ended after the last look
                batch.jobs[key].state, batch.jobs[key].before_retry = None, None

    def cancel(self, batch, keys=None):
        keys = keys or ([] if self.chance(0.15) else self.some(list(batch.jobs)))
        kill = ["--kill"] if self.chance(0.25) else []
        batch.kills += len(keys or batch.jobs) * len(kill)
        self.office.command("cancel", batch.name, *keys, *kill)
        batch.was_paused = False
        chosen = {key: batch.jobs[key] for key in keys or batch.jobs}
        retried = {key: job.before_retry for key, job in chosen.items()
                   if job.state == "pending" and job.before_retry and job.before_retry[0] in ENDED}  # fmt: skip
        for job in chosen.values():
            job.excuses.add("cancelled")
        self.look(batch)
        for key, job in chosen.items():
            assert job.state != "pending" or "copied" in job.excuses and batch.idempotent, (key, job)
            if key in retried:
                assert job.state != "cancelled", (key, job)
                assert job.attempt > retried[key][1] or job.state == retried[key][0], (key, job)

    def retry_and_cancel(self, batch):
        keys = self.retry(batch)
        return keys and self.cancel(batch, keys)

    def pause(self, batch):
        self.office.command("pause", batch.name)
        batch.paused = self.used_since_restore = True

    def resume(self, batch):
        self.office.command("resume", batch.name)
        batch.resumed()

    def read(self, batch):
        key = self.random.choice(list(batch.jobs))
        self.office.command(*self.random.choice([
            ["status"], ["status", batch.name, "--json"], ["history", batch.name], ["verify"],
            ["history", batch.name, key], ["jobs", batch.name, "--format", "csv", "--output"],
            ["prune", "--dry-run", "--older-than", "0s"], ["verify", "--repair"],
        ]))  # fmt: skip
        self.office.command("logs", batch.name, key, code=(0, 2))

    def prune(self, batch):
        self.office.command("prune", batch.name, "--older-than", "0s")

    def refused(self, batch):
        """The next look shows whether it changed a job that was named beside the wrong one."""
        stable = self.to_settle(batch, *ENDED)
        if not stable:
            return False
        wrong = self.random.choice(["no-such-key", *batch.keys("succeeded")])
        words = ["resolve", "--as", "failed"] if wrong in batch.jobs else [self.random.choice(["retry", "cancel"])]
        self.office.command(*words, batch.name, *self.some(stable), wrong, "--reason", "typo", code=(2,))

    def follow_a_hint(self, _):
        hints = [hint for said in self.office.summaries[-3:] if "Next:" in said
                 for hint in re.findall(r": +atmost (.*)", said.partition("Next:")[2])]  # fmt: skip
        if not hints:
            return False
        words = shlex.split(self.random.choice(hints))
        (batch,) = [each for each in self.batches if Path(words[-1 if words[0] == "run" else 1]).stem == each.name]
        self.look(batch)
        if words[0] in ("retry", "resolve"):
            assert words[-1] == "KEY", "a hint must not choose the job to run again"
            return getattr(self, words[0])(batch)
        if words[0] == "run":
            return self.submit(batch, edits=False)
        if words[0] == "reconcile":
            return self.reconcile(batch, words)
        self.office.command(*words, code=(0, 2) if words[0] == "logs" else (0,))
        if words[0] == "resume":
            batch.resumed()

    # Mishaps

    def hold(self, _):
        self.office.hold_jobs(True)

    def release(self, _):
        self.office.hold_jobs(False)

    def expect_doubts(self, count):
        for batch in self.batches:
            batch.kills += count

    def kill_a_worker(self, _):
        if not (pids := self.office.worker_pids()):
            return False
        self.expect_doubts(1)
        self.office.signal(self.random.choice(pids), signal.SIGKILL)

    def end_a_coordinator(self, _):
        if not (living := [each for each in self.office.coordinators() if not each.harmed]):
            return False
        process = self.random.choice(living)
        process.harmed = True
        self.office.wake()  # a run that ends kills a worker that is suspended, and so does the kernel
        self.office.signal(process.pid, self.random.choice([signal.SIGKILL, signal.SIGTERM, signal.SIGINT]))
        if process is self.office.daemon:
            process.wait(PATIENCE)

    def suspend(self, _):
        if not (pids := self.office.worker_pids() + [each.pid for each in self.office.coordinators()]):
            return False
        self.expect_doubts(1)  # if its run ends first
        self.office.signal(self.random.choice(pids), signal.SIGSTOP)

    def wake(self, _):
        return bool(self.office.suspended) and self.office.wake()

    def cut_a_command_short(self, batch):
        """Kills a decision at any point, and then makes sure of it."""
        words = self.random.choice([["pause"], ["resume"], ["prune", "--older-than", "0s"]])
        process = self.office.start(*words, batch.name)
        time.sleep(self.random.uniform(0, 0.03))
        process.kill()
        process.wait()
        batch.was_paused = False
        getattr(self, words[0])(batch)

    def lose_shared_memory(self, _):
        if not (segments := self.site.segments()):
            return False
        for segment in segments:
            segment.unlink(missing_ok=True)

    def crash(self, _):
        self.expect_doubts(len(self.office.worker_pids()) + 6)  # with those of killed runs
        self.office.kill_all()

    # Copies

    def back_up(self, batch):
        if not batch.paused and self.chance(0.5):  # with jobs that are about to start
            self.pause(batch)
            self.submit(batch)
            self.look(batch)
            self.back_up(batch)
            return self.resume(batch)
        shutil.rmtree(self.site.path / "backup", ignore_errors=True)
        started = len(self.bank.read().starts)
        self.office.command("backup", "backup")
        stale = {key for each in self.batches for key, job in each.jobs.items() if "stale" in job.excuses}
        self.backup = started, [each.rows() for each in self.batches], stale

    def now_in_a_copy(self):
        for batch in self.batches:
            batch.copied = True
            batch.forget_states()
            for job in batch.jobs.values():
                job.excuses.add("copied")
                job.excuses.discard("cancelled")

    def restore(self, chosen):
        if not self.backup:
            return self.back_up(chosen)
        self.crash(None)
        shutil.rmtree(self.site.state)
        shutil.copytree(self.site.path / "backup", self.site.state)
        started, saved_rows, stale = self.backup
        ran_since = set(self.bank.read().starts[started:])
        self.ran_in_original = bool(ran_since)
        self.used_since_restore = False
        self.bank.forget_attempts()
        self.office.summaries.clear()
        self.now_in_a_copy()
        self.office.keep_up()
        for batch, known in zip(self.batches, saved_rows):
            rows = known | batch.rows()
            batch.jobs = {key: Job(job.plan, job.amount, excuses={"copied"}) for key, job in known.items()}
            # The guarantees say so: a job that was retried since shows its earlier state.
            # It still does in a backup of that restored record.
            for key in (ran_since | stale) & batch.jobs.keys():
                batch.jobs[key].excuses.add("stale")
            batch.paused = False
            self.look(batch)
            if self.chance(0.6):
                self.hand_in(batch, rows)
        if self.chance(0.3):
            self.move(chosen)

    def move(self, batch):
        """To another disk, after a crash or at rest."""
        if not self.used_since_restore:  # or the new place is simply where the backup was restored
            self.pause(batch)
        self.crash(None)
        for each in self.batches:
            self.look(each)
        old = self.site.state.rename(self.site.path / "old")
        shutil.copytree(old, self.site.state, ignore=shutil.ignore_patterns("*.sock"))
        shutil.rmtree(old)
        self.ran_in_original = False
        self.now_in_a_copy()
        if self.chance(0.7):
            self.vouch(batch)

    def vouch(self, _):
        """Says that nothing ran from the original since the last copy, if that is true."""
        if self.ran_in_original:
            return False
        self.office.command("verify", "--nothing-ran-since")
        self.used_since_restore = True
        for batch in self.batches:
            for key in batch.keys("in-doubt"):
                if batch.jobs[key].excuses & {"copied", "cancelled"} == {"copied"}:
                    batch.jobs[key].state = None

    def damage(self, batch):
        self.crash(None)
        self.random.choice(sorted(self.site.state.glob("batches/*/seats"))).unlink()
        _, said = self.office.command("verify", code=(5,))
        self.office.command(*shlex.split(re.findall(r"run `atmost (.*)`", said)[-1]))
        self.now_in_a_copy()

    def finish(self):
        """With the mishaps over, the ordinary commands get every job paid, once."""
        self.diary.append("--- finish")
        self.office.end_runs(self.office.runs)
        self.office.keep_up()
        for batch in self.batches:
            self.resume(batch)
            for _ in range(40):
                job_file = self.write_input(batch, batch.jobs)
                words = ["submit", "--wait"] if self.office.served else ["run", "-j", 3]
                self.office.command(*words, job_file, code=ANY_END)
                self.look(batch)
                if batch.idempotent:
                    self.reconcile(batch, ["reconcile", batch.name, "--state", "failed"])
                    self.look(batch)
                if batch.jobs.keys() <= self.bank.paid:
                    break
                self.resolve(batch, self.to_settle(batch, "in-doubt"))
                self.retry(batch, list(batch.jobs))
            else:
                raise AssertionError(f"{batch.name} does not finish")
        self.office.command("verify")
