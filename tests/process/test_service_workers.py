"""atmost-worker on its own, as a supervisor runs it."""

import struct

from harness import EFFECT, Site, until
from service import HELD_JOB, await_counts, await_log, kill, start_daemon, start_workers


def test_a_worker_waits_for_an_absent_daemon(site: Site) -> None:
    (worker,) = start_workers(site, 1)
    await_log(worker, "waiting for atmostd")
    start_daemon(site)
    site.atmost("submit", site.job(count=1), "--wait")
    assert site.lines() == ["1"]


def test_workers_join_and_leave_in_mid_batch(site: Site) -> None:
    start_daemon(site)
    (first,) = start_workers(site, 1)
    site.atmost("submit", site.job(count=40, shell=HELD_JOB))
    until(site.lines, "the first job")
    second, third, _ = start_workers(site, 3)
    until(lambda: len(site.lines()) == 4, "the newcomers to take jobs")
    first.terminate()
    second.terminate()
    kill(third)
    await_counts(site, {"pending": 36, "running": 3, "in-doubt": 1})
    site.write("go", "")
    site.finish(first)
    site.finish(second)
    site.atmost("wait", "batch", code=3)
    assert len(site.check_promise()) == 1 and len(site.lines()) == 40


def test_sigterm_lets_the_job_in_hand_finish_and_starts_no_other(site: Site) -> None:
    start_daemon(site)
    (worker,) = start_workers(site, 1)
    site.atmost("submit", site.job(count=3, shell=HELD_JOB))
    until(site.lines, "the first job")
    worker.terminate()
    site.write("go", "")
    site.finish(worker)
    assert site.counts() == {"succeeded": 1, "pending": 2} and len(site.lines()) == 1


def test_a_worker_serves_only_its_queue(site: Site) -> None:
    start_daemon(site)
    site.atmost("submit", site.job("mail", count=2, queue="mail"))
    site.atmost("submit", site.job(count=1))
    site.atmost("--until-idle", program="atmost-worker")
    assert site.counts() == {"succeeded": 1} and site.counts("mail") == {"pending": 2}
    site.atmost("--until-idle", "--queue", "mail", program="atmost-worker")
    assert site.counts("mail") == {"succeeded": 2}


def test_one_worker_does_not_leave_a_small_batch_behind_a_long_one(site: Site) -> None:
    start_daemon(site)
    start_workers(site, 1)
    site.atmost("submit", site.job("long", count=1_000_000, shell=f"{EFFECT}; sleep 0.02"))
    until(site.lines, "the long batch to start")
    site.atmost("submit", site.job(count=3, command=["true"]), "--wait")
    done = len(site.lines())
    until(lambda: len(site.lines()) > done, "the long batch to go on")


def test_workers_spread_evenly_over_batches(site: Site) -> None:
    start_daemon(site)
    start_workers(site, 4)

    def spread(*names: str) -> list[int]:
        return [len(site.status(name)["workers"]) for name in names]

    site.atmost("submit", site.job("a", count=1_000_000, command=["sleep", "0.05"]))
    until(lambda: spread("a") == [4], "all to work on the only batch")
    site.atmost("submit", site.job("b", count=1_000_000, command=["sleep", "0.05"]))
    until(lambda: spread("a", "b") == [2, 2], "half to move over")


def test_a_worker_of_another_segment_version_says_so_and_touches_nothing(site: Site) -> None:
    daemon = start_daemon(site)
    site.atmost("submit", site.job(count=2))
    kill(daemon)
    (segment,) = site.segments()
    with segment.open("r+b") as file:
        file.seek(8)  # SegmentHeader::version
        file.write(struct.pack("<I", 999))

    def everything() -> dict[str, bytes]:
        files = [segment, *site.state.glob("batches/**/*")]
        return {str(file): file.read_bytes() for file in files if file.is_file()}

    before = everything()
    (worker,) = start_workers(site, 1)
    await_log(worker, "segment version 999")
    assert everything() == before and site.lines() == []
    start_daemon(site)  # of the worker's release, as after an upgrade
    await_counts(site, {"succeeded": 2})


def test_jobs_see_the_same_surroundings_before_and_after_a_restart(site: Site) -> None:
    script = 'echo "$PWD|$ATMOST_BATCH|$ATMOST_KEY|$ATMOST_ATTEMPT|$OWN|$FROM|$(cat)" >> ../effects'
    for count in [1, 2]:
        daemon = start_daemon(site, cwd="/", env={**site.env, "FROM": "daemon"})
        (worker,) = start_workers(site, 1, cwd="/", env={**site.env, "FROM": "worker"})
        site.job(file="folder/job.toml", count=count, shell=script, env={"OWN": "row {n}"})
        site.atmost("submit", "folder/job.toml", "--wait", env={**site.env, "FROM": "client"})
        kill(daemon)
        kill(worker)
    assert site.lines() == [f"{site.path}/folder|batch|{n}|1|row {n}|worker|" for n in [1, 2]]
