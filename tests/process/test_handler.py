"""`handler`: the protocol, and a clear result for each way in which a handler can misbehave."""

import json
import signal
import uuid
from pathlib import Path

import pytest
from harness import alive, children_of, until
from programs import ECHO_HANDLER, logs, new_tally, scripted_job, verdicts

SCRIPTED = ["python3", "-S", Path(__file__).with_name("scripted_handler.py")]


def run(site, actions, code=0, **settings):
    """Runs the actions in order, and checks that each job reached a handler exactly once."""
    job = scripted_job(site, actions, handler=SCRIPTED, max_parallel=1, **settings)
    result = site.atmost("run", job, code=code)
    assert site.lines() == [str(n + 1) for n in range(len(actions))]
    return result


def say(text):
    return "say " + text.encode(errors="surrogateescape").hex()


def test_one_handler_serves_many_jobs_and_sees_the_end_of_its_input(site):
    answers = ['{"ok":false,"output":"no funds"}\n', ' { "extra": [1], "ok" : true }\r\n']
    run(site, ["ok", *map(say, answers), "ok"], code=1)
    assert verdicts(site) == ["succeeded", "failed", "succeeded", "succeeded"]
    assert logs(site, 2) == "no funds"
    assert len(site.lines("handlers")) == 1
    assert site.lines("farewells") == site.lines("handlers")


def test_a_request_holds_the_key_the_attempt_and_the_row_as_text(site):
    row = {"id": 'é "1"', "do": "echo", "text": "two\nlines\t\\ \x01 \u2028 😀", "number": "007"}
    site.write("rows.jsonl", json.dumps(row) + "\n")
    job = site.job(input="rows.jsonl", key="{id}", handler=SCRIPTED)
    for attempt in (1, 2):
        site.atmost("run", job)
        request = json.loads(logs(site, row["id"]))
        assert uuid.UUID(request.pop("idempotency_key")).version == 5
        assert request == {"key": row["id"], "attempt": attempt, "row": row}
        site.atmost("retry", "batch", row["id"], "--reason", "again")


def test_a_handler_in_shell_gets_env_and_workdir(site):
    site.write("there/.keep", "")
    script = """while read -r _; do echo "$WORD $ATMOST_BATCH" >> seen; echo '{{"ok":true}}'; done"""
    job = site.job(count=3, handler=["sh", "-c", script], env={"WORD": "hi"}, workdir="there")
    site.atmost("run", job)
    assert site.lines("there/seen") == ["hi batch"] * 3


def test_a_death_costs_one_job_and_the_next_gets_a_fresh_handler(site):
    run(site, ["exit 0", "ok", "exit 1", "crash", "kill", "close", "ok"], code=3)
    assert verdicts(site) == ["handler-died", "succeeded", *["handler-died"] * 4, "succeeded"]
    assert "the handler's own bug" in logs(site, 4)
    assert "without an answer" in logs(site, 5)
    assert len(site.lines("handlers")) == 6


def test_anything_but_one_answer_leaves_the_job_in_doubt(site):
    garbage = [
        "sending mail...\n",
        "\n",
        "true\n",
        '{"ok":"true"}\n',
        '{"ok":true,"output":5}\n',
        '{"ok":true}\n{"ok":true}\n',
        '{"ok":true,"key":"1"}\n',
        "\x1b[2J\udcff\n",
        "[" * 50_000 + "\n",
    ]
    run(site, [*map(say, garbage), "endless", "ok"], code=3, halt_streak=0)
    assert verdicts(site) == ["handler-died"] * (len(garbage) + 1) + ["succeeded"]
    assert "sending mail..." in logs(site, 1) and "log to standard error" in logs(site, 1)
    assert "answered for the key 1" in logs(site, 7)
    assert "\x1b" not in logs(site, 8)


def test_a_late_second_answer_is_not_taken_for_the_next_job(site):
    run(site, ["twice", say('{"ok":false}\n'), "ok"], code=1)
    assert verdicts(site) == ["succeeded", "failed", "succeeded"]


def test_answers_from_a_handler_that_reads_nothing_count_for_nothing(site):
    script = """echo '{{"ok":true}}'; exec sleep 600"""
    job = site.job(count=2, handler=["sh", "-c", script], retry_for="1s")
    assert "before it had read the job" in site.atmost("run", job, code=4).stdout
    assert verdicts(site) == ["pending"] * 2


def test_a_timeout_ends_the_handler_with_its_children(site):
    run(site, ["ok", "hang", "ok"], code=3, timeout="2s")
    assert verdicts(site) == ["succeeded", "timeout", "succeeded"]
    assert [alive(pid) for pid in site.lines("children")] == [False]


def test_a_flood_on_standard_error_is_cut_to_max_output(site):
    run(site, ["flood", "ok"], max_output="10KiB")
    kept = logs(site, 1)
    assert kept.startswith("first\n") and kept.endswith("last\n") and "left out" in kept
    assert len(kept) < 11_000
    assert logs(site, 2) == ""


def test_a_forgotten_flush_is_named_and_costs_no_job(site):
    result = run(site, ["unflushed", "unflushed"])
    assert result.stderr.count("must flush") == 1


def test_a_handler_may_leave_after_any_answer(site):
    run(site, ["ok", "leave", "leave", "ok", "ok", "leave"] * 3)
    assert len(site.lines("handlers")) == 9


def huge_job(site, handler):
    row = {"id": "1", "do": "echo", "text": "x" * 3_000_000}
    site.write("rows.jsonl", json.dumps(row) + "\n")
    return row, site.job(input="rows.jsonl", key="{id}", handler=handler, max_output="4MiB")


def test_a_row_and_an_answer_far_larger_than_a_pipe(site):
    row, job = huge_job(site, SCRIPTED)
    site.atmost("run", job)
    assert json.loads(logs(site, 1))["row"] == row


@pytest.mark.parametrize("handler, code, verdict", [("cat", 3, "handler-died"), ("true", 4, "pending")])
def test_a_huge_row_that_is_not_read_to_its_end_blocks_nothing(site, handler, code, verdict):
    site.atmost("run", huge_job(site, [handler])[1], code=code)
    assert verdicts(site) == [verdict]


def test_a_handler_that_cannot_be_spawned_leaves_its_jobs_pending(site):
    site.write("broken", b"\x7fELF").chmod(0o755)
    job = site.job(count=2, handler=["./broken"], retry_for="1s")
    assert "cannot run" in site.atmost("run", job, code=4).stdout
    assert verdicts(site) == ["pending"] * 2


@pytest.mark.parametrize(
    "number, reason", [(signal.SIGKILL, "worker-died"), (signal.SIGQUIT, "signal")]
)
def test_the_handler_and_its_children_end_with_their_worker(site, number, reason):
    job = scripted_job(site, ["ok", "hang", "ok"], handler=SCRIPTED, max_parallel=1)
    running = site.start("run", job)
    family = until(lambda: site.lines("children")) + site.lines("handlers")
    assert all(map(alive, family))
    site.signal(children_of(running.pid)[0], number)
    until(lambda: not any(map(alive, family)), "the end of the handler and its child")
    site.finish(running, 3)
    assert verdicts(site) == ["succeeded", reason, "succeeded"]
    assert site.check_promise() == ["2"]


def test_many_workers_each_with_a_handler(site):
    tally = new_tally(site, 20_000)
    site.atmost("run", site.job(count=20_000, handler=[ECHO_HANDLER, "tally"]), "-j", 4)
    assert tally.read_bytes().count(1) == 20_000
