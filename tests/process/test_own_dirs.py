"""One user has one record of a batch, whatever XDG_STATE_HOME says at the time."""

import itertools
import re
import shlex

import pytest


def environment(site, place):
    env = {name: value for name, value in site.env.items() if name != "ATMOST_STATE_DIR"}
    return env if place == "cron" else {**env, "XDG_STATE_HOME": str(site.path / place)}


def state_dir(site, place):
    return site.path / ("home/.local/state" if place == "cron" else place) / "atmost"


@pytest.mark.parametrize("first, second", itertools.permutations(["cron", "shell", "desktop"], 2))
def test_the_second_place_is_refused_naming_the_first(site, first, second):
    job = site.job("own-dirs", count=3)
    site.atmost("run", job, "--limit", 2, env=environment(site, first), code=4)
    env = environment(site, second)
    for words in (["run"], ["run", "--dry-run"], ["submit"]):
        assert str(state_dir(site, first)) in site.atmost(*words, job, env=env, code=2).stderr
    assert not state_dir(site, second).exists()
    site.atmost("run", job, "--state-dir", state_dir(site, first), env=env)
    assert site.effects() == {"1": 1, "2": 1, "3": 1}
    site.atmost("run", site.job("own-dirs-too", count=1, shell="true"), env=env)


def test_of_two_that_start_together_one_is_refused(site):
    for number in range(8):
        job = site.job(f"own-dirs-{number}", count=1, shell='echo "$ATMOST_BATCH" >> effects')
        runs = [site.start("run", job, env=environment(site, place)) for place in ("cron", "shell")]
        assert sorted(run.wait() for run in runs) == [0, 2]
    assert list(site.effects().values()) == [1] * 8


def test_the_usual_place_by_another_path_is_the_same_place(site):
    job = site.job("own-dirs", count=1)
    site.atmost("run", job, env=environment(site, "cron"))
    (site.path / "shell").symlink_to(site.path / "home/.local/state")
    site.atmost("run", job, env=environment(site, "shell"))
    site.atmost("run", job, env=environment(site, "cron"))
    assert site.lines() == ["1"]


def test_a_home_that_cannot_be_written_to_stops_no_run(site):
    env = {**environment(site, "shell"), "HOME": "/proc/self/none"}
    site.atmost("run", site.job("own-dirs", count=1), env=env)
    assert site.lines() == ["1"]


def test_damage_in_one_place_stops_only_its_own_batches_and_the_hint_mends_it(site):
    job = site.job("own-dirs", count=1)
    site.atmost("run", job, env=environment(site, "shell"))
    (state_dir(site, "shell") / "catalog.db").write_text("rubbish" * 1000)
    env = environment(site, "cron")
    site.atmost("run", site.job("own-dirs-too", count=1, shell="true"), env=env)
    hint = re.search("`atmost (verify .*?)`", site.atmost("run", job, env=env, code=5).stderr)[1]
    site.atmost(*shlex.split(hint), env=env)
    site.atmost("run", job, env=env, code=2)
    assert site.effects() == {"1": 1}


def test_an_empty_state_dir_counts_as_left_out_and_says_so(site):
    job = site.job(count=1)
    warning = "--state-dir is empty"
    assert warning not in site.atmost("run", job).stderr
    assert site.atmost("run", job, "--state-dir", "").stderr.count(warning) == 1
    assert warning in site.atmost("--until-idle", "--state-dir", "", program="atmost-worker").stderr
    assert site.effects() == {"1": 1}
