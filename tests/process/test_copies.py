"""The operator's word about a copy lifts what that copy raised, and nothing else."""

import fcntl
import os
import re
import shlex
import shutil

import pytest
from harness import until
from wreckage import KEYS, contents, crashed_batch, keyed_job, run_until_held


def restore(site, copy="copy"):
    shutil.rmtree(site.state)
    shutil.copytree(site.path / copy, site.state)


def move(site, how="cp"):
    """Goes on in a copy, with nothing run in between."""
    if how == "backup":
        site.atmost("backup", "moved")
    else:
        shutil.copytree(site.state, site.path / "moved")
    restore(site, "moved")
    shutil.rmtree(site.path / "moved")


def outdated_backup(site):
    """Restores a backup that has 90 jobs as unfinished, all of which have run since."""
    job = site.job(count=100)
    site.atmost("run", job, "--limit", 10, code=4)
    site.atmost("backup", "copy")
    site.atmost("run", job)
    restore(site)
    return job


@pytest.mark.parametrize("how", ["cp", "backup"])
@pytest.mark.parametrize("used_for", ["the batch", "another batch"])
def test_a_later_copy_does_not_lift_the_doubts_of_a_restored_backup(site, used_for, how):
    job = outdated_backup(site)
    if used_for == "the batch":
        site.atmost("run", job, code=3)
    other = site.job("other", count=5, shell='echo "$ATMOST_KEY" >> others')
    site.atmost("run", other, "--limit", 2, code=4)
    move(site, how)
    said = site.atmost("verify", "--nothing-ran-since").stdout
    site.atmost("run", job, code=(0, 3))
    assert set(site.effects().values()) == {1}
    assert site.counts() == {"succeeded": 10, "in-doubt": 90}
    assert "0 pending again; 90 stay in doubt" in said
    assert ("3 pending again" in said) == (how == "backup")
    site.atmost("run", other)
    site.atmost("verify", "--nothing-ran-since")
    assert site.counts() == {"succeeded": 10, "in-doubt": 90}
    site.atmost("run", site.job(count=101), code=2)


def test_a_cancelled_retry_does_not_bring_an_old_doubt_under_a_new_word(site):
    job = outdated_backup(site)
    site.atmost("retry", "batch", "50", "--reason", "a mistake")
    move(site)
    site.atmost("cancel", "batch", "51")
    site.atmost("verify", "--nothing-ran-since")
    site.atmost("cancel", "batch", "50")
    site.atmost("verify", "--nothing-ran-since")
    site.atmost("run", job, code=3)
    assert set(site.effects().values()) == {1}


@pytest.mark.parametrize("how", ["cancel", "retry, then cancel", "missing", "left out"])
def test_the_word_does_not_start_a_job_that_was_withdrawn_meanwhile(site, how):
    site.atmost("run", keyed_job(site, ["a", "b"]), "--limit", 0, code=4)
    move(site, "backup")
    if how.startswith("retry"):
        site.atmost("retry", "batch", "b", "--reason", "not paid")
    if how.endswith("cancel"):
        site.atmost("cancel", "batch", "b")
    elif how == "missing":
        site.atmost("run", keyed_job(site, ["a"], missing="cancel"), code=3)
    else:
        assert "stay in doubt" in site.atmost("run", keyed_job(site, ["a"]), code=3).stderr
    assert "1 pending again" in site.atmost("verify", "--nothing-ran-since").stdout
    assert site.counts() == {"pending": 1, "in-doubt": 1}


def test_one_batch_with_doubts_from_two_copies(site):
    job = outdated_backup(site)
    site.atmost("run", site.job(count=105), "--accept-new-keys", "--limit", 1, code=(3, 4))
    move(site, "backup")
    assert "4 pending again; 90 stay in doubt" in site.atmost("verify", "--nothing-ran-since").stdout
    site.atmost("run", job, code=3)
    assert site.counts() == {"succeeded": 15, "in-doubt": 90}
    assert site.effects() == {str(n): 1 for n in range(1, 106)}


@pytest.mark.parametrize("opened_first", [False, True])
@pytest.mark.parametrize("rows", ["file", "count"])
def test_a_restored_backup_refuses_keys_that_the_original_may_have_run(site, rows, opened_first):
    def job(size):
        keys = [str(n + 1) for n in range(size)]
        return keyed_job(site, keys) if rows == "file" else site.job(count=size)

    site.atmost("run", job(10))
    site.atmost("backup", "copy")
    site.atmost("run", job(50))
    restore(site)
    if opened_first:
        site.atmost("run", job(10), "--accept-new-keys")  # with no new key, that says nothing
    before = contents(site.state)
    for words in ([], ["--dry-run"]):
        said = site.atmost("run", job(50), *words, code=2).stderr
        assert '40 keys, such as "11"' in said
        assert "--nothing-ran-since" in said and "--accept-new-keys" in said
    assert contents(site.state) == before
    assert set(site.effects().values()) == {1}
    assert "refuses new ones" in site.atmost("verify").stderr


@pytest.mark.parametrize("word", ["--nothing-ran-since", "--accept-new-keys"])
@pytest.mark.parametrize("how", ["backup", "cp"])
def test_either_word_lets_new_keys_in_from_then_on(site, how, word):
    crashed_batch(site)
    move(site, how)
    job = keyed_job(site, [*KEYS, "new"])
    site.atmost("run", job, code=2)
    if word == "--nothing-ran-since":
        site.atmost("verify", word)
    else:
        site.atmost("run", job, word, code=3)
    site.atmost("run", keyed_job(site, [*KEYS, "new", "newer"]), code=3)
    assert site.lines()[-2:] == ["new", "newer"]
    assert site.atmost("verify").stderr == ""


@pytest.mark.parametrize("lost", ["catalog.db", "batches/*/seats"])
def test_a_repair_does_not_pass_for_a_copy(site, lost):
    crashed_batch(site)
    next(site.state.glob(lost)).unlink()
    site.atmost("verify", "--repair")
    site.atmost("run", keyed_job(site, [*KEYS, "new"]), code=3)
    assert site.lines()[-1] == "new"


def test_a_directory_that_was_moved_at_rest_takes_new_keys(site):
    site.atmost("run", site.job(count=2))
    move(site)
    site.atmost("run", site.job(count=4))
    assert site.check_promise() == []


@pytest.mark.parametrize("how", ["backup", "cp"])
def test_a_rebuilt_record_still_refuses_what_the_original_may_have_run(site, how):
    crashed_batch(site)
    move(site, how)
    site.atmost("pause", "batch")
    (site.state / "catalog.db").unlink()
    site.atmost("verify", "--repair")
    assert "a backup or a copy" in site.atmost("run", keyed_job(site, [*KEYS, "new"]), code=2).stderr
    assert "new" not in site.effects()


def test_a_refusal_names_all_that_accepting_new_keys_would_overrule(site):
    site.atmost("run", keyed_job(site, ["00123"]))
    move(site, "backup")
    job = keyed_job(site, ["123", "new"])
    job.write_text(job.read_text().replace('"{id}"', '"{id}"\nguarantee = "at-least-once"'))
    reasons = ["`guarantee` has changed", "a backup or a copy", 'looks like "00123"']
    for words, code in ([], 2), (["--accept-new-keys", "--dry-run"], 0):
        said = site.atmost("run", job, *words, code=code).stderr
        assert [reason for reason in reasons if reason in said] == reasons
    assert site.effects() == {"00123": 1}


@pytest.mark.parametrize("named_by", ["option", "variable"])
def test_the_hint_about_one_copy_lifts_nothing_in_another(site, named_by):
    job = outdated_backup(site)
    site.atmost("run", site.job("other", count=2, shell="true"), "--limit", 0, "--state-dir", "o", code=4)
    site.atmost("backup", "other copy", "--state-dir", "o")
    if named_by == "option":
        said = site.atmost("verify", "--state-dir", "other copy").stderr
    else:
        said = site.atmost("verify", env={**site.env, "ATMOST_STATE_DIR": "other copy"}).stderr
    hint = re.search("`atmost (verify --nothing-ran-since.*?)`", said)[1]
    assert "2 pending again" in site.atmost(*shlex.split(hint)).stdout
    site.atmost("run", job, code=3)
    assert set(site.effects().values()) == {1}


def test_a_backup_remembers_the_processes_of_a_running_job(site):
    run = run_until_held(site, keyed_job(site, ["a"]), "a")
    site.atmost("backup", "copy")
    retry = ["retry", "batch", "a", "--reason", "not paid yet", "--state-dir", "copy"]
    assert "still has processes" in site.atmost(*retry, code=2).stderr
    site.atmost("cancel", "batch", "--kill")
    site.finish(run, code=3)
    site.atmost(*retry)


def test_the_word_changes_no_batch_while_it_waits_for_another(site):
    site.atmost("run", site.job("zzz", count=1), "--limit", 0, code=4)
    [last] = site.state.glob("batches/*")
    for name in "aaa", "mmm":
        site.atmost("run", site.job(name, count=1), "--limit", 0, code=4)
    move(site, "backup")
    [middle, _] = sorted(set(site.state.glob("batches/*")) - {last})
    for folder in last, middle:
        lock = os.open(folder, os.O_RDONLY)
        fcntl.flock(lock, fcntl.LOCK_EX)
        word = site.start("verify", "--nothing-ran-since")
        until(lambda: "waiting for" in word.log.read_text(), "it to wait")
        word.kill()
        word.wait()
        os.close(lock)
    assert [site.counts(name) for name in ("aaa", "mmm", "zzz")] == [{"in-doubt": 1}] * 3
