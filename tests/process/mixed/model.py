"""What the bank has seen, and what may therefore be said of each job.

Jobs run while the test looks at them, so the model does not predict every state. It knows which
states can change only by an operator's hand, and holds each report against the bank.
"""

import collections
import dataclasses

UNSTARTED = ("pending", "cancelled")
ENDED = ("succeeded", "failed", "in-doubt")
FROM_KILLS = ("worker-died", "handler-died", "signal")


class Bank:
    """Reads the file that job.sh writes."""

    def __init__(self, path):
        path.touch()
        self.path, self.offset = path, 0
        self.starts = []  # keys, in order
        self.paid = set()
        self.amounts = collections.defaultdict(dict)  # by key and attempt
        self.answers = collections.defaultdict(dict)
        self.pids = {}

    def read(self):
        with self.path.open() as file:
            file.seek(self.offset)
            text = file.read()
        text = text[: text.rfind("\n") + 1]
        self.offset += len(text)
        for what, key, attempt, *detail in map(str.split, text.splitlines()):
            attempt = int(attempt)
            if what == "start":
                assert attempt not in self.amounts[key], f"attempt {attempt} of {key} began twice"
                self.starts.append(key)
                self.amounts[key][attempt], self.pids[key] = map(int, detail)
            elif what == "paid":
                assert key not in self.paid, f"{key} WAS PAID TWICE"
                self.paid.add(key)
            else:
                self.answers[key][attempt] = detail[0]
        return self

    def forget_attempts(self):
        """A restored backup counts them anew."""
        self.read().amounts.clear()
        self.answers.clear()


@dataclasses.dataclass
class Job:
    plan: str
    amount: int = 1  # of the newest row that was taken; a correction raises it
    state: str | None = None  # as last reported; None if anything may have become of it since
    attempt: int = 0
    least_amounts: dict = dataclasses.field(default_factory=dict)  # by attempt
    before_retry: tuple | None = None  # state and attempt
    excuses: set = dataclasses.field(default_factory=set)  # for a state that the bank cannot explain


class Batch:
    def __init__(self, name, settings):
        self.name, self.settings = name, settings
        self.idempotent = "idempotent_for" in settings
        self.jobs = {}
        self.paused = False
        self.was_paused = False  # at the last report, and ever since
        self.kills = 0  # how many more doubts the kills so far may cause
        self.copied = False

    def keys(self, *states):
        return [key for key, job in self.jobs.items() if job.state in states]

    def rows(self):
        return {key: Job(job.plan, job.amount) for key, job in self.jobs.items()}

    def decided(self, key, state, excuse=None):
        job = self.jobs[key]
        if state == "pending":
            job.before_retry = (job.state, job.attempt) if excuse is None else None
            job.attempt += job.state in ENDED
            job.least_amounts[job.attempt] = job.amount
            self.was_paused = False
        job.state = state
        if excuse:
            job.excuses.add(excuse)

    def resumed(self):
        self.paused = self.was_paused = False

    def forget_states(self):
        for job in self.jobs.values():
            job.state, job.before_retry = None, None
        self.was_paused = False

    def check(self, read_report, bank):
        """Takes a report, between two readings of the bank."""
        paid_before = set(bank.read().paid)
        began_before = {key: max(bank.amounts[key], default=0) for key in self.jobs}
        report = read_report()
        bank.read()
        assert report.keys() == self.jobs.keys()
        for key, job in self.jobs.items():
            shown = report[key]
            state, attempt = shown["state"], shown["attempt"] or 1
            context = (shown, job, bank.amounts[key], bank.answers[key])
            if state in UNSTARTED:
                assert key not in paid_before or "stale" in job.excuses and state == "cancelled", context
                assert began_before[key] < attempt, context
                job.least_amounts[attempt] = job.amount
            else:
                assert began_before[key] <= attempt or "copied" in job.excuses, context
            assert state != "succeeded" or key in bank.paid, context
            if self.stays(job):
                assert (state, attempt) == (job.state, job.attempt), context
            elif state in ENDED and job.state is not None:
                self.explain(job, shown, bank.answers[key], context)
            for number, amount in bank.amounts[key].items():
                assert job.least_amounts.get(number, 0) <= amount, context
            job.state, job.attempt = state, attempt
        self.was_paused = self.paused
        return report

    def stays(self, job):
        if job.state == "in-doubt":
            return not self.idempotent
        if job.state == "pending":
            return self.paused and self.was_paused
        return job.state in ("succeeded", "failed", "cancelled")

    def explain(self, job, shown, answers, context):
        """A job that has ended since the last report did so for a reason."""
        state, reason = shown["state"], shown["reason"]
        # In a copy, the model no longer knows what a job was before its retry.
        went_back = job.before_retry[0] == state if job.before_retry else "copied" in job.excuses
        if went_back and "cancelled" in job.excuses:
            return
        if state != "in-doubt":
            assert answers.get(shown["attempt"]) == {"succeeded": "ok", "failed": "fail"}[state], context
        elif job.state == "in-doubt" or (self.idempotent and reason in job.excuses):
            pass  # repeated, and in doubt as before
        elif reason == "no-verdict":
            assert "doubt" in answers.values() or "copied" in job.excuses, context
        elif reason in FROM_KILLS:
            self.kills -= 1
            assert self.kills >= 0 or "copied" in job.excuses, context
        else:
            assert "copied" in job.excuses, context
        job.excuses.add(reason)
