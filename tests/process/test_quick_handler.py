"""A handler that has been quick for a while is awaited in another way, with the same results."""

import sys

import pytest
from harness import children_of, until

HANDLER = """
import json, os, subprocess, sys, time
for line in sys.stdin:
    key = json.loads(line)["key"]
    with open("effects", "a") as effects:
        effects.write(key + "\\n")
    if int(key) % {every} == 0:
        {trouble}
    print(json.dumps({{"ok": True, "output": "out " + key}}), flush=True)
"""


def job(site, trouble, jobs=400, every=100, **settings):
    site.write("handler.py", HANDLER.format(trouble=trouble, every=every))
    return site.job(count=jobs, handler=[sys.executable, "handler.py"], max_parallel=1, **settings)


def outputs(site):
    return {key: job["output"] for key, job in site.jobs("batch", "--output").items()}


@pytest.mark.parametrize("size", [1, 200_000], ids=["a line", "more than a pipe holds"])
def test_what_it_logs_goes_to_the_job_in_hand(site, size):
    site.atmost("run", job(site, f"os.write(2, b'!' * {size})", max_output="1MiB"))
    noise = {str(n): "!" * size for n in range(100, 401, 100)}
    found = outputs(site)
    assert len(found) == 400
    for key, output in found.items():
        assert output.replace(f"out {key}", "") == noise.get(key, ""), key


@pytest.mark.parametrize(
    "trouble, reason",
    [
        ("time.sleep(600)", "timeout"),
        ("os._exit(1)", "handler-died"),
        ("subprocess.Popen(['sleep', '600']); os._exit(1)", "handler-died"),
    ],
    ids=["hangs", "exits", "exits and leaves its output open"],
)
def test_one_that_gives_no_answer_costs_that_job(site, trouble, reason):
    timeout = "3s" if reason == "timeout" else "600s"
    site.atmost("run", job(site, trouble, jobs=150, timeout=timeout), code=3)
    assert site.check_promise() == ["100"] and len(site.lines()) == 150
    assert site.jobs()["100"]["reason"] == reason


@pytest.mark.parametrize(
    "answer, state", [("False", "failed"), ("None", "in-doubt"), ("True, 'key': 'x'", "in-doubt")]
)
def test_an_unusual_answer_goes_to_the_job_in_hand(site, answer, state):
    trouble = f"print(json.dumps({{'ok': {answer}}}), flush=True); continue"
    site.atmost("run", job(site, trouble, jobs=1000, every=97), code=(1, 3))
    assert site.lines() == [str(n) for n in range(1, 1001)]
    unusual = {key: job["state"] for key, job in site.jobs().items() if job["state"] != "succeeded"}
    assert unusual == {str(n): state for n in range(97, 1001, 97)}


def test_output_of_thousands_of_jobs_survives_a_kill(site):
    run = site.start("run", job(site, "time.sleep(600)", jobs=3500, every=3000))
    until(lambda: len(site.lines()) == 3000)
    [worker] = children_of(run.pid)
    site.signal(worker)
    site.finish(run, code=3)
    found = outputs(site)
    assert not found.pop("3000")
    assert found == {str(n): f"out {n}" for n in range(1, 3501) if n != 3000}
    site.atmost("verify")
