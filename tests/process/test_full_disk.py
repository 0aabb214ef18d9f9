"""The real programs on a state directory or a /dev/shm that is full, or of the wrong kind."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from harness import BUILD, EFFECT, Site
from scratch_disks import (
    fill,
    fresh_shared_memory,
    loop_device,
    make_ext4,
    mounted,
    private_mounts,
    system,
)

CAUSE = "No space left on device"


@contextlib.contextmanager
def small_disk(site: Site) -> Iterator[Path]:
    with loop_device(make_ext4(site.path / "image", 12)) as device, mounted(site, device) as disk:
        yield disk


def run_with_ever_more_room(site: Site, filler: Path, step: int) -> list[str]:
    """Gives each run, of a new batch, `step` bytes more. Returns what those that failed said."""
    complaints: list[str] = []
    while True:
        name = f"batch-{len(complaints)}"
        job = site.job(name, count=6, shell=f"{EFFECT}-{name}")
        fill(filler, leave=step * len(complaints))
        result = site.atmost("run", job, "-j", 2, code=(0, 5))
        filler.unlink()
        site.atmost("run", job, "-j", 2)
        assert site.effects(f"effects-{name}") == {str(n): 1 for n in range(1, 7)}
        if result.returncode == 0:
            return complaints
        assert CAUSE in result.stderr
        complaints.append(result.stderr)


@private_mounts
def test_a_run_without_room_says_so_and_a_rerun_finishes(site: Site) -> None:
    with small_disk(site) as disk:
        assert len(run_with_ever_more_room(site, disk / "filler", 8192)) >= 3


@private_mounts
def test_a_full_dev_shm_is_an_error_and_no_sigbus(site: Site) -> None:
    fresh_shared_memory("2m")
    complaints = run_with_ever_more_room(site, Path("/dev/shm/filler"), 4096)
    assert len(complaints) >= 2
    assert all("/dev/shm/atmost-" in complaint for complaint in complaints)


@private_mounts
def test_a_disk_that_fills_in_mid_run_leaves_nothing_in_doubt(site: Site) -> None:
    with small_disk(site) as disk:
        script = f'{EFFECT}; [ "$ATMOST_KEY" != 5 ] || cat /dev/zero > disk/filler || true'
        job = site.job(count=200, shell=script, max_parallel=1)
        assert CAUSE in site.atmost("run", job, code=5).stderr
        assert site.check_promise() == []
        assert site.counts().keys() == {"succeeded", "pending"}
        (disk / "filler").unlink()
        site.atmost("run", job)
        assert site.lines() == [str(n) for n in range(1, 201)]


@private_mounts
def test_output_that_fills_the_disk_costs_no_outcome(site: Site) -> None:
    with small_disk(site):
        script = f'{EFFECT}; head -c 16M /dev/zero; [ "$ATMOST_KEY" = 1 ] || exit 7'
        job = site.job(count=2, shell=script, max_parallel=1, max_output="1GiB")
        assert CAUSE in site.atmost("run", job, code=(1, 5)).stderr
        ended = [(job["state"], job["exit_code"]) for job in site.jobs().values()]
        assert ended == [("succeeded", 0), ("failed", 7)]
        assert site.lines() == ["1", "2"]


@private_mounts
def test_tmpfs_gets_a_warning_and_a_disk_none(site: Site) -> None:
    job = site.job(count=1)
    site.state.mkdir()
    system("mount", "-t", "tmpfs", "tmpfs", site.state)
    assert site.atmost("run", job).stderr.count("is on tmpfs") == 1
    with small_disk(site):
        assert "tmpfs" not in site.atmost("run", job).stderr.replace(str(site.path), "")


def test_nfs_is_refused(site: Site) -> None:
    site.env["LD_PRELOAD"] = str(BUILD / "lib/libpretend_nfs.so")
    site.env["ASAN_OPTIONS"] = site.env.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    assert "is on NFS" in site.atmost("run", site.job(count=1), code=5).stderr
    assert not site.state.exists()
    assert site.lines() == []
