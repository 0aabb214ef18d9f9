"""Backups and other copies, which may be behind the world."""

import shutil

import pytest
from harness import EFFECT, until
from wreckage import KEYS, batch_file, contents, crashed_batch, keyed_job, run_until_held, states


def restore(site, copy):
    shutil.rmtree(site.state)
    shutil.copytree(copy, site.state)


def test_a_backup_of_a_finished_batch_reads_like_the_original(site):
    site.write("fail-k2", "")
    job = keyed_job(site)
    site.atmost("run", job, code=1)
    jobs, history = site.jobs(), site.atmost("history", "batch").stdout
    site.atmost("backup", "copy")
    assert (site.path / "copy").stat().st_mode == site.state.stat().st_mode
    restore(site, site.path / "copy")
    site.atmost("verify")
    assert site.jobs() == jobs
    restored = site.atmost("history", "batch").stdout.split("\n")
    assert [line.split() for line in restored if " backup " not in line] == [
        line.split() for line in history.split("\n")
    ]
    site.atmost("retry", "batch", "k2", "--reason", "again")
    site.atmost("run", job, code=1)
    assert site.lines() == [*KEYS, "k2"]
    assert site.atmost("logs", "batch", "k1").stdout == "output of k1\n"


@pytest.mark.parametrize("how", ["backup", "cp"])
def test_a_copy_made_in_mid_run_starts_nothing_that_the_original_went_on_to_run(site, how):
    job = keyed_job(site)
    run = run_until_held(site, job, "k3")
    if how == "backup":
        site.atmost("backup", "copy")
    else:
        shutil.copytree(site.state, site.path / "copy")
    site.write("hold", "")
    site.finish(run)
    restore(site, site.path / "copy")
    assert "--nothing-ran-since" in site.atmost("verify").stderr
    site.atmost("run", job, code=3)
    assert list(states(site).values()) == ["succeeded"] * 2 + ["in-doubt"] * 6
    assert site.lines() == KEYS


@pytest.mark.parametrize("opened_first", [False, True])
@pytest.mark.parametrize("how", ["backup", "cp"])
def test_the_operators_word_lifts_only_the_doubt_of_being_a_copy(site, how, opened_first):
    job = crashed_batch(site)
    if how == "backup":
        site.atmost("backup", "copy")
    else:
        shutil.copytree(site.state, site.path / "copy")
    restore(site, site.path / "copy")
    if opened_first:
        site.atmost("run", job, code=3)
    assert site.lines() == KEYS[:5]
    assert "pending again" in site.atmost("verify", "--nothing-ran-since").stdout
    assert "nothing ran since" in site.atmost("history", "batch", "k8").stdout
    site.atmost("run", job, code=3)
    # A plain copy cannot use the slot, so the job reserved behind k5 is in doubt as well, unless
    # k5 ran long enough for its worker to release it.
    assert site.check_promise() in ([["k5"]] if how == "backup" else [["k5"], ["k5", "k6"]])
    assert states(site)["k8"] == "succeeded"


def test_the_operators_word_does_not_lift_damage_or_a_running_job(site):
    run = run_until_held(site, keyed_job(site), "k3")
    site.atmost("backup", "copy")
    site.atmost("verify", "--nothing-ran-since", "--state-dir", "copy")
    assert states(site, "batch", "--state-dir", "copy")["k3"] == "in-doubt"
    site.write("hold", "")
    site.finish(run)

    restore(site, site.path / "copy")
    batch_file(site, "seats").unlink()
    site.atmost("verify", "--nothing-ran-since", code=5)
    site.atmost("verify", "--repair", "--nothing-ran-since")
    assert site.counts() == {"succeeded": 2, "in-doubt": 6}


def test_backups_of_a_busy_batch_are_sound_and_never_ahead(site):
    # Each backup races with 30 more jobs, and the batch cannot end before the last backup has.
    script = f'{EFFECT}; until [ -e "go-$(( $(wc -l < effects) / 30 ))" ]; do sleep 0.01; done'
    site.write("go-0", "")
    run = site.start("run", site.job(count=300, shell=script), "-j", 3)
    for number in range(1, 10):
        until(lambda: len(site.lines()) >= 30 * number, "more effects")
        site.write(f"go-{number}", "")
        copy = f"copy-{number}"
        site.atmost("backup", copy)
        ran = site.effects()
        site.atmost("verify", "--state-dir", copy)
        copied = states(site, "batch", "--state-dir", copy)
        assert set(copied.values()) == {"succeeded", "in-doubt"}
        succeeded = {key for key, state in copied.items() if state == "succeeded"}
        assert succeeded <= ran.keys() and len(succeeded) >= 30 * number - 3
    site.write("go-10", "")
    site.finish(run)
    assert site.check_promise() == []


def test_bad_destinations_and_damaged_sources_are_refused(site):
    site.atmost("run", keyed_job(site))
    site.write("full/file", "mine")
    before = contents(site.path)
    assert "not an empty folder" in site.atmost("backup", "full", code=2).stderr
    assert "not an empty folder" in site.atmost("backup", "full/file", code=2).stderr
    assert "inside the state" in site.atmost("backup", site.state / "copy", code=2).stderr
    assert contents(site.path) == before
    batch_file(site, "seats").unlink()
    assert "verify --repair" in site.atmost("backup", "copy", code=5).stderr
    assert not (site.path / "copy").exists()
