"""Damaged files, as an operator meets them. tests/damage has the byte-by-byte sweeps."""

import shutil

import pytest
from harness import until
from wreckage import (
    KEYS,
    batch_file,
    contents,
    crashed_batch,
    keyed_job,
    overwrite,
    run_until_held,
    states,
)

HARMS = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "halved": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 3]),
    "scribbled": lambda path: overwrite(path, 0, b"\xa5" * 200),
}


def repair(site):
    site.atmost("verify", code=5)
    said = site.atmost("verify", "--repair").stdout
    site.atmost("verify")
    return said


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("file", ["journal-*", "seats", "rows-*", "catalog.db", "format"])
def test_damage_is_refused_then_repaired_and_nothing_runs_twice(site, file, harm):
    job = crashed_batch(site)
    path = site.state / file if file in ("catalog.db", "format") else batch_file(site, file)
    HARMS[harm](path)
    damaged = contents(site.state)
    assert path.name in site.atmost("verify", code=5).stdout
    assert contents(site.state) == damaged
    assert "verify --repair" in site.atmost("run", job, code=5).stderr
    assert site.lines() == KEYS[:5]

    original = contents(site.state).get(path.relative_to(site.state))
    repair(site)
    assert contents(site.state / "damaged/1").get(path.relative_to(site.state)) == original
    assert "repair" in site.atmost("history", "batch").stdout
    site.atmost("run", job, code=3)
    assert site.lines() == (KEYS if file == "format" else KEYS[:5])

    # The batch is whole again: an operator can have the rest run, and it stays sound.
    if file != "format":
        site.atmost("retry", "batch", *KEYS[5:], "--reason", "they have not run")
        site.atmost("run", job, code=3)
    assert site.lines() == KEYS
    site.atmost("verify")


def test_repair_keeps_the_verdicts_and_output_that_it_can_vouch_for(site):
    job = crashed_batch(site)
    batch_file(site, "seats").unlink()
    repair(site)
    assert list(states(site).values()) == ["succeeded"] * 4 + ["in-doubt"] * 4
    assert site.jobs()["k8"]["reason"] == "journal-damaged"
    site.atmost("retry", "batch", "k8", "--reason", "it has not run")
    site.atmost("run", job, code=3)
    for key in ("k1", "k4", "k8"):
        assert site.atmost("logs", "batch", key).stdout == f"output of {key}\n"


def test_a_sound_directory_is_left_alone_even_in_mid_run(site):
    run = run_until_held(site, keyed_job(site), "k3")
    assert "is sound: 1 batches, 8 jobs" in site.atmost("verify", "--repair").stdout
    assert not (site.state / "damaged").exists()
    site.write("hold", "")
    site.finish(run)


def test_verify_sees_no_damage_while_journals_and_rows_come_and_go(site):
    site.atmost("run", keyed_job(site))
    script = 'for n in $(seq 9 20); do echo "k$n,x" >> batch.csv; atmost run batch.toml; done'
    churn = site.start("-ec", script, program="/bin/sh")
    while churn.poll() is None:
        site.atmost("verify")
    site.finish(churn)
    assert site.counts() == {"succeeded": 20}


def test_there_must_be_a_state_directory(site):
    assert "no state directory" in site.atmost("verify", "--repair", code=5).stderr
    assert not site.state.exists()


@pytest.mark.parametrize("file", ["journal-*", "seats"])
def test_repair_does_not_take_a_seat_from_a_live_worker(site, file):
    job = keyed_job(site, KEYS[:3])
    run = run_until_held(site, job, "k2")
    batch_file(site, file).unlink()
    assert "still at one of its jobs" in site.atmost("verify", "--repair", code=5).stdout
    site.write("hold", "")
    site.finish(run, code=5)
    repair(site)
    site.atmost("run", job, code=(0, 3))
    site.check_promise()


def test_sound_records_are_saved_from_a_damaged_catalog(site):
    site.atmost("run", keyed_job(site, ["a", "b"], name="other"), "--limit", 1, code=4)
    site.atmost("run", keyed_job(site))
    catalog = site.state / "catalog.db"
    catalog.write_bytes(catalog.read_bytes().replace(b'"name":"batch"', b'"name":"botch"'))
    repair(site)
    assert states(site, "other") == {"a": "succeeded", "b": "pending"}
    assert "attempt 1" in site.atmost("history", "other").stdout
    assert states(site) == dict.fromkeys(KEYS, "in-doubt")


def test_a_waiting_run_follows_the_catalog_through_a_repair(site):
    job = keyed_job(site)
    site.atmost("run", job, "--limit", 1, code=4)
    site.atmost("pause", "batch")
    run = site.start("run", job)
    until(lambda: "paused" in run.log.read_text())
    catalog = site.state / "catalog.db"
    overwrite(catalog, catalog.read_bytes().index(b"worker_pid"), b"lurker")
    repair(site)
    site.atmost("resume", "batch")
    site.finish(run)
    assert site.lines() == KEYS


@pytest.mark.parametrize("since", ["more jobs", "more keys", "another batch"])
def test_a_rolled_back_catalog_is_noticed(site, since):
    site.atmost("run", keyed_job(site, KEYS[:4]), "--limit", 2, code=4)
    old = (site.state / "catalog.db").read_bytes()
    job = {
        "more jobs": lambda: keyed_job(site, KEYS[:4]),
        "more keys": lambda: keyed_job(site),
        "another batch": lambda: keyed_job(site, KEYS[4:], name="other"),
    }[since]()
    site.atmost("run", job)
    ran = site.lines()
    (site.state / "catalog.db").write_bytes(old)
    site.atmost("run", job, code=5)
    repair(site)
    site.atmost("run", job, code=3)
    assert site.lines() == ran
    assert states(site)["k1"] == "succeeded"


@pytest.mark.parametrize("lost", ["folder", "rows and catalog"])
def test_lost_keys_never_run_again_unasked(site, lost):
    job = crashed_batch(site)
    if lost == "folder":
        shutil.rmtree(batch_file(site, "seats").parent)
    else:
        batch_file(site, "rows-*").unlink()
        (site.state / "catalog.db").unlink()
    repair(site)
    site.atmost("run", job, code=3)
    site.atmost("run", keyed_job(site, [*KEYS, "k9"]), code=3)
    assert site.lines() == KEYS[:5]
    site.atmost("retry", "batch", "k9", "--reason", "it is new")
    site.atmost("run", job, code=3)
    assert site.lines() == [*KEYS[:5], "k9"]


def test_lost_rows_of_unstarted_jobs_cost_no_doubt(site):
    job = keyed_job(site, padding="." * 9000)  # two rows to a chunk
    site.atmost("run", job, "--limit", 2, code=4)
    rows = batch_file(site, "rows-*")
    overwrite(rows, rows.read_bytes().index(b"note of k7"), b"?")
    assert "2 are lost" in repair(site)
    site.atmost("run", job)
    assert site.lines() == KEYS


def test_the_rows_of_a_count_are_made_again(site):
    job = site.job(count=6, max_parallel=1)
    site.atmost("run", job, "--limit", 2, code=4)
    batch_file(site, "rows-*").unlink()
    assert "0 are lost" in repair(site)
    site.atmost("run", job)
    assert site.lines() == list("123456")


@pytest.mark.parametrize("offset", [0, 8, 12, 16, 32, 48, 208])
def test_a_scribbled_segment_header_costs_only_a_new_round(site, offset):
    job = keyed_job(site)
    run = run_until_held(site, job, "k3")
    (segment,) = site.segments()
    overwrite(segment, offset, b"\xa5" * 4)
    site.write("hold", "")
    # At 8 is the version: a worker that meets it before the new round refuses it.
    site.finish(run, code=(0, 5) if offset == 8 else 0)
    site.atmost("run", job)
    assert site.lines() == KEYS
    assert not segment.exists()


@pytest.mark.parametrize("file", ["seats", "catalog.db"])
def test_the_service_goes_on_after_a_repair_without_a_restart(site, file):
    daemon = site.start(program="atmostd")
    until(lambda: "ready" in daemon.log.read_text())
    site.start(program="atmost-worker")
    job = keyed_job(site, KEYS[:4])
    site.atmost("submit", job, "--wait")
    until(lambda: not list(site.state.glob("batches/*/journal-*")), "the journal to be folded")
    (site.state / file if file == "catalog.db" else batch_file(site, file)).unlink()
    repair(site)
    site.atmost("submit", keyed_job(site), "--wait", code=3 if file == "catalog.db" else 0)
    assert site.lines() == KEYS
