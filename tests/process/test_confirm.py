"""--confirm shows what will start, and only a person's yes starts it."""

import fcntl
import os
import pty
import select
import subprocess
import termios

import pytest
from harness import BIN, EFFECT, PATIENCE, until
from http_servers import api  # noqa: F401
from service import start_daemon

ROWS = "invoice;amount\n" + "".join(f"K{n};{n}.10\n" for n in range(1, 9))


class Person:
    """Sits at the controlling terminal of one command, whose standard input is a pipe."""

    def __init__(self, site, *words, piped=""):
        self.screen, self.terminal = pty.openpty()
        self.process = subprocess.Popen(
            [BIN / "atmost", words[0], "--confirm", *map(str, words[1:])],
            cwd=site.path,
            env=site.env,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(self.terminal, termios.TIOCSCTTY, 0),
        )
        site.started.append(self.process)
        self.process.stdin.write(piped.encode())
        self.process.stdin.close()

    def question(self):
        shown = b""
        ended = os.pidfd_open(self.process.pid)
        while not shown.endswith(b"[y/N] "):
            assert self.screen in select.select([self.screen, ended], [], [], PATIENCE)[0], shown
            shown += os.read(self.screen, 65536)
        os.close(ended)
        return shown.decode()

    def type(self, keys):
        os.write(self.screen, keys.encode())

    def answer(self, keys):
        self.type(keys)
        code = self.process.wait(PATIENCE)
        os.close(self.screen)
        os.close(self.terminal)
        return code


def payouts(site, name="batch", rows=ROWS, **settings):
    site.write(f"{name}.csv", rows)
    expect = {"max": {"amount": "100"}}
    return site.job(name, input=f"{name}.csv", key="{invoice}", expect=expect, **settings)


def test_it_shows_the_jobs_to_start_and_a_yes_starts_just_those(site):
    site.atmost("run", payouts(site), "--limit", 1, code=4)
    person = Person(site, "run", payouts(site, rows=ROWS.replace("1.10", "9.10") + "K9;0.05\n"))
    shown = person.question()
    assert "8 jobs will start" in shown and "1 new, 8 known, 1 changed" in shown
    assert "amount 35.75" in shown and "# K2" in shown and "# K1" not in shown and "3 more" in shown
    assert "semicolons" in shown and '"K1" has changed' in shown
    assert site.lines() == ["K1"] and site.counts() == {"succeeded": 1, "pending": 7}
    assert person.answer("y\n") == 0
    assert sorted(site.lines()) == [f"K{n}" for n in range(1, 10)]


@pytest.mark.parametrize("keys", ["n\n", "\n", "yesterday\n", "\x04", "y\x04\x04"])
def test_anything_but_yes_stores_nothing(site, keys):
    person = Person(site, "run", payouts(site), "--limit", 2)
    shown = person.question()
    assert "Start 2 jobs?" in shown and "amount 3.20" in shown
    assert person.answer(keys) == 2
    assert site.lines() == [] and not site.state.exists()


def test_a_pipe_is_no_person(site):
    result = site.atmost("run", payouts(site), "--confirm", input="y\n", start_new_session=True, code=2)
    assert "no terminal" in result.stderr and "8 jobs will start" in result.stderr
    assert site.lines() == [] and not site.state.exists()


def test_it_asks_even_though_the_rows_came_on_standard_input(site):
    command = ["sh", "-c", 'echo "$0" >> effects']
    person = Person(site, "run", "--name", "batch", "--", *command, piped="y\n\x1b[2J\n")
    assert "\x1b" not in person.question()
    assert person.answer("YES\n") == 0
    assert sorted(site.lines()) == ["\x1b[2J", "y"]


def test_it_names_other_batches_that_had_the_same_keys(site):
    site.atmost("run", payouts(site, "november", ROWS[: ROWS.index("K4")]), "--limit", 2, code=4)
    site.atmost("run", payouts(site, "unrelated", ROWS.replace("K", "X")), "--limit", 0, code=4)
    site.atmost("run", site.job("counted", count=10**12, key="K{n}"), "--limit", 0, code=4)
    person = Person(site, "run", payouts(site))
    shown = person.question()
    assert '"november" had 3 of the same keys: 2 succeeded, 1 pending' in shown
    assert '"counted" had 8 of' in shown and "unrelated" not in shown
    assert person.answer("n\n") == 2

    person = Person(site, "run", site.job(count=10**11, key="K{n}"))
    shown = person.question()
    assert '"november" had 3 of' in shown and '"counted" had 100,000,000,000 of' in shown
    assert person.answer("n\n") == 2


def test_a_yes_does_not_cover_a_job_that_was_retried_meanwhile(site):
    site.atmost("run", payouts(site), "--limit", 1, code=4)
    person = Person(site, "run", payouts(site))
    assert "Start 7 jobs?" in person.question()
    site.atmost("retry", "batch", "K1", "--reason", "a colleague")
    person.type("y\n")
    assert "Start 8 jobs?" in person.question()
    assert person.answer("n\n") == 2
    assert site.lines() == ["K1"]


def test_submit_asks_too(site):
    start_daemon(site)
    for keys, code, counts in (("n\n", 2, {}), ("y\n", 0, {"pending": 8})):
        person = Person(site, "submit", payouts(site))
        assert "amount 36.80" in person.question()
        assert (person.answer(keys), site.counts()) == (code, counts)


def test_it_shows_requests_without_their_secrets(site, api):
    site.env["TOKEN"] = "s3cret-token"
    settings = [f"http.url={api.url}/pay/{{}}", "http.headers.Authorization=Bearer {env:TOKEN}",
                "http.json.to=+4930", "http.json.due=2027-01-31", "http.json.amount=1.5"]
    person = Person(site, "run", "--name", "batch", *(f"--set={each}" for each in settings), piped="A\n")
    shown = person.question()
    body = '{"to":"+4930","due":"2027-01-31","amount":1.5}'
    assert f"{api.url}/pay/A" in shown and body in shown
    assert "{env:TOKEN}" in shown and "s3cret" not in shown and api.requests == []
    assert person.answer("y\n") == 0
    [request] = api.requests
    assert (request.headers["authorization"], request.body.decode()) == ("Bearer s3cret-token", body)


def test_a_yes_under_a_limit_does_not_pass_to_the_next_jobs(site):
    job = payouts(site, shell=f"{EFFECT}; until [ -e go ]; do sleep 0.02; done")
    ahead = site.start("run", job, "--limit", 2, "-j", 1)
    until(lambda: site.lines() == ["K1"])
    person = Person(site, "run", job, "--limit", 1)
    assert "# K3" not in person.question()
    person.type("y\n")
    site.write("go", "")
    assert "# K3" in person.question()
    assert (person.answer("n\n"), ahead.wait(PATIENCE)) == (2, 4)
    assert site.lines() == ["K1", "K2"]


def test_it_warns_of_keys_that_have_vanished(site):
    site.atmost("run", payouts(site))
    person = Person(site, "run", payouts(site, rows=ROWS.replace("K1;", "Other;")))
    assert "K1" in person.question().partition("Warnings:")[2]
    assert person.answer("n\n") == 2
    assert "Other" not in site.jobs()
