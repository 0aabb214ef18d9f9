"""The wall clock jumps, through libfaketime, while the monotonic clock goes on."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest
from harness import EFFECT
from wreckage import KEYS, crashed_batch, keyed_job

DIRECTIONS = ["+", "-"]


@pytest.fixture(autouse=True)
def faked_clock(site):
    libraries = list(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
    assert libraries, "install the package libfaketime"
    site.env |= {
        "LD_PRELOAD": str(libraries[0]),
        "FAKETIME_TIMESTAMP_FILE": str(site.write("clock", "+0d\n")),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "NO_FAKE_STAT": "1",
        "ASAN_OPTIONS": site.env.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
    }


def jump(offset):
    return f'echo "{offset}" > clock.new; mv clock.new clock'


def between(earlier, later):
    first, second = (datetime.fromisoformat(text) for text in (earlier, later))
    return second - first


def uptime():
    return float(Path("/proc/uptime").read_text().split()[0])


def test_a_jump_forward_fires_no_timeout(site):
    site.atmost("run", site.job(count=1, timeout="1h", shell=f"{jump('+10d')}; sleep 1.2"))
    job = site.jobs()["1"]
    assert between(job["started_at"], job["finished_at"]) > timedelta(days=9)


def test_a_jump_back_delays_no_timeout(site):
    site.atmost("run", site.job(count=1, timeout="2s", shell=f"{jump('-10d')}; sleep 999"), code=3)
    job = site.jobs()["1"]
    assert job["reason"] == "timeout"
    assert between(job["started_at"], job["finished_at"]) < timedelta(days=-9)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_rate_is_neither_hurried_nor_stalled(site, direction):
    script = f"{jump(direction + '${ATMOST_KEY}d')}; cut -d' ' -f1 /proc/uptime >> starts"
    began = uptime()
    site.atmost("run", site.job(count=4, rate="3/s", max_parallel=1, shell=script))
    assert float(site.lines("starts")[-1]) - began >= 1 - 0.02  # uptime counts in hundredths
    jobs = site.jobs()
    assert abs(between(jobs["1"]["started_at"], jobs["4"]["started_at"])) > timedelta(days=2)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_jump_between_a_crash_and_its_recovery_changes_no_state(site, direction):
    preload = site.env.pop("LD_PRELOAD")  # killed, libfaketime would leave files in /dev/shm
    job = crashed_batch(site)
    site.env["LD_PRELOAD"] = preload
    before = site.jobs()
    site.write("clock", f"{direction}3000d\n")
    assert site.jobs() == before
    site.atmost("run", job, code=3)
    assert site.check_promise() == ["k5"]
    assert site.jobs()["k5"]["reason"] == "worker-died"


def test_a_later_attempt_counts_even_if_it_seems_earlier(site):
    job = site.job(count=1, shell=f'{EFFECT}; [ "$ATMOST_ATTEMPT" = 2 ]')
    site.atmost("run", job, code=1)
    site.write("clock", "-10d\n")
    site.atmost("retry", "batch", "1", "--reason", "again")
    site.atmost("run", job)
    site.atmost("run", job)
    assert site.lines() == ["1", "1"]


def test_prune_goes_by_each_jobs_own_age(site):
    job = keyed_job(site)
    site.write("clock", "-40d\n")
    site.atmost("run", job, "--limit", 3, code=4)
    site.write("clock", "+0d\n")
    site.atmost("run", job)
    site.atmost("prune")
    assert [key for key, each in site.jobs().items() if each["row"]] == KEYS[3:]
