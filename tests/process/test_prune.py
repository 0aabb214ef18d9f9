"""Prune frees rows and output, and nothing that the promise or an operator still needs."""

import pytest
from wreckage import KEYS, contents, crashed_batch, keyed_job, states


@pytest.fixture
def job(site):
    """Finished: k5 is in doubt, k6 has failed, k8 is cancelled, and the others have succeeded."""
    site.write("fail-k6", "")
    made = crashed_batch(site)
    site.atmost("cancel", "batch", "k8")
    site.atmost("run", made, code=4)
    return made


def test_settled_jobs_lose_row_and_output_and_nothing_else(site, job):
    before = site.jobs()
    assert "dropped 6 rows and 5 outputs" in site.atmost("prune", "--older-than", "0s").stdout
    stored = b"".join(contents(site.state).values())
    for key, now in site.jobs().items():
        needed = key in ("k5", "k6")
        assert now == (before[key] if needed else {**before[key], "row": {}})
        assert site.atmost("logs", "batch", key).stdout == (f"output of {key}\n" if needed else "")
        assert (f"of {key}".encode() in stored) == needed
    assert "note of k6" in site.atmost("jobs", "batch", "--format", "csv").stdout
    assert "prune" in site.atmost("history", "batch", "k1").stdout
    assert "dropped 0 rows and 0 outputs" in site.atmost("prune", "--older-than", "0s").stdout
    site.atmost("verify")


def test_a_resubmission_starts_nothing_and_brings_the_rows_back(site, job):
    before = site.jobs()
    site.atmost("prune", "batch", "--older-than", "0s")
    assert "pruned" in site.atmost("retry", "batch", "k1", "--reason", "again", code=2).stderr
    site.atmost("run", job, code=4)
    assert site.lines() == KEYS[:7]
    assert site.jobs() == before


def test_a_failed_job_runs_again_beside_pruned_ones(site, job):
    site.atmost("prune", "--older-than", "0s")
    (site.path / "fail-k6").unlink()
    site.atmost("retry", "batch", "k6", "--reason", "mended")
    site.atmost("run", keyed_job(site, ["k6"]))
    assert site.lines() == [*KEYS[:7], "k6"]
    assert states(site)["k6"] == "succeeded"


def test_young_jobs_a_dry_run_and_bad_arguments_drop_nothing(site, job):
    before = contents(site.state)
    assert "dropped 0 rows" in site.atmost("prune").stdout
    assert "would drop 6 rows" in site.atmost("prune", "--older-than", "0s", "--dry-run").stdout
    assert "30d" in site.atmost("prune", "--older-than", "30", code=2).stderr
    assert 'did you mean "batch"' in site.atmost("prune", "botch", code=2).stderr
    assert contents(site.state) == before


def test_an_unfinished_batch_is_left_alone(site):
    crashed_batch(site)
    before = contents(site.state)
    assert "not finished" in site.atmost("prune", "--older-than", "0s").stdout
    assert contents(site.state) == before
