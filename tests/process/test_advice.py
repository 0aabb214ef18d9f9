"""The summary names causes, and nobody is paid twice by following it."""

import http.server
import re
import subprocess
import threading

import pytest
from harness import EFFECT, until
from outages import BANK, WAS_PAID, once_each, program
from programs import scripted_job, verdicts


def follow_blindly(site, job):
    """Types every command that a summary shows, and runs the job file again. Returns the first summary."""
    summaries = []
    for _ in range(2):
        summaries.append(site.atmost("run", job, code=None).stdout)
        for command in re.findall(r"\batmost \w+ .*", summaries[-1]):
            subprocess.run(command, shell=True, cwd=site.path, env=site.env, capture_output=True)
    return summaries[0]


@pytest.fixture
def late_bank(site):
    """Pays at once, and never answers for every tenth key."""
    over = threading.Event()

    class Bank(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            with (site.path / "effects").open("a") as effects:
                effects.write(self.path[1:] + "\n")
            if self.path.endswith("0"):
                return over.wait()
            self.send_response(204)
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Bank) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        over.set()
        server.shutdown()


@pytest.mark.parametrize("settings", [{}, {"reconcile": WAS_PAID}])
def test_a_bank_that_answers_late(site, late_bank, settings):
    command = ["curl", "-sS", "--noproxy", "*", "--max-time", "1", "-X", "POST", late_bank + "/{n}"]
    summary = follow_blindly(site, site.job(count=50, command=command, max_parallel=5, **settings))
    assert max(site.effects().values()) == 1 and "failed" not in site.counts()
    assert "in doubt (no-verdict), exit code 28" in summary and "timed out" in summary
    assert "may still be working on it" in summary


@pytest.mark.parametrize("ending, settings, verdict", [
    ("kill -9 $$", {}, "no-verdict"),
    ("exit 124", {}, "no-verdict"),
    ("exit 28", {}, "failed"),
    ("exit 1", {"doubt_on": "all"}, "no-verdict"),
    ("exit 137", {"doubt_on": []}, "failed"),
])
def test_a_program_that_pays_and_ends_badly(site, ending, settings, verdict):
    program(site, "pay", f"{EFFECT}; {ending}")
    summary = follow_blindly(site, site.job(count=3, shell="./pay; exit", **settings))
    assert site.effects() == once_each(3) and verdicts(site) == [verdict] * 3
    assert re.search("may (still )?have had its effect", summary)
    assert summary.index("atmost logs") < summary.index("atmost retry")


def test_reconcile_asks_about_failed_jobs_when_told(site):
    site.write("effects", "")
    script = f'if [ $ATMOST_KEY = 1 ] || [ $ATMOST_ATTEMPT = 2 ]; then {EFFECT}; fi; [ $ATMOST_ATTEMPT = 2 ]'
    job = site.job(count=2, shell=script, reconcile=WAS_PAID)
    site.atmost("run", job, code=1)
    site.atmost("reconcile", "batch")
    assert site.counts() == {"failed": 2}
    summary = follow_blindly(site, job)
    assert "reconcile batch --state failed" in summary and "atmost retry" not in summary
    assert site.effects() == once_each(2) and site.counts() == {"succeeded": 2}


def test_the_summary_groups_by_cause_on_one_screen(site):
    script = """n=$ATMOST_KEY; seq 50
if [ $n -le 30 ]; then echo "row $n: no such account"; exit 1
elif [ $n -le 80 ]; then printf 'row %s: \\033[31mtoken expired\\n' $n; exit 1
else exit $n; fi"""
    summary = site.atmost("run", site.job(count=100, shell=script), code=1).stdout
    assert len(summary.splitlines()) <= 24 and "\033" not in summary
    order = ["50 failed, exit code 1", "31, 32", "token expired", "30 failed, exit code 1", "no such account", "18 more, with 18 other causes"]
    places = [summary.index(text) for text in order]
    assert places == sorted(places)


def test_the_summary_is_utf8_whatever_a_job_prints(site):
    summary = site.atmost("run", site.job(count=1, shell=r"printf 'M\374ller \233[31m'; exit 1"), code=1).stdout
    assert r"| M\xfcller \x9b[31m" in summary


def test_a_retry_says_when_it_repeats_a_success(site):
    site.atmost("run", job := site.job(count=2, shell=EFFECT))
    assert "1 had succeeded" in site.atmost("retry", "batch", "2", "--reason", "a slip").stdout
    site.atmost("cancel", "batch", "2")
    site.atmost("run", job)
    assert site.effects() == once_each(2)


def test_first_slips_are_refused_in_plain_words(site):
    site.write("pay.csv", "invoice,amount\nA,1\n")
    assert "`atmost init`" in site.atmost("run", "pay.csv", code=2).stderr
    assert "the command line: the program" in site.atmost("run", "--name", "a", "--set", "count=1", "--", "./typo", code=2).stderr


def test_reconcile_asks_many_at_once_and_commits_in_groups(site):
    asks = 'echo "$ATMOST_KEY" >> asking; until [ -e go ]; do sleep 0.02; done; echo done'
    site.atmost("run", scripted_job(site, ["unknown"] * 100, handler=BANK, reconcile=["sh", "-c", asks], max_parallel=4), code=3)
    reconcile = site.start("reconcile", "batch")
    until(lambda: len(site.lines("asking")) == 4)
    site.atmost("retry", "batch", "2", "--reason", "meanwhile")
    assert len(site.lines("asking")) == 4
    site.write("go", "")
    assert "2: left alone" in site.finish(reconcile, code=3)
    assert site.counts() == {"succeeded": 99, "pending": 1}
    assert site.atmost("history", "batch").stdout.count("the reconcile command said") < 50


def test_reconcile_keeps_to_the_rate(site):
    asks = ["sh", "-c", "cat /proc/uptime >> times; echo done"]
    site.atmost("run", scripted_job(site, ["unknown"] * 6, handler=BANK, reconcile=asks, max_parallel=6, rate="10/s"), code=3)
    before = float(open("/proc/uptime").read().split()[0])
    site.atmost("reconcile", "batch")
    assert max(float(line.split()[0]) for line in site.lines("times")) - before >= 0.49
