"""Power cuts on ext4: the image under a running batch is copied as it stands, with no sync.

ATMOST_REAL_IMAGES says how many to try.
"""

import os
import random
from pathlib import Path
from typing import Any

import pytest
from harness import BUILD, Site, until
from scratch_disks import (
    fresh_shared_memory,
    halt,
    loop_device,
    make_ext4,
    mounted,
    private_mounts,
)

COUNT = 10**9  # so that the cut comes in mid-run, however fast the machine
WORKERS = 2
HANDLER = """while IFS='"' read -r _ _ _ key _; do echo "$key" >> effects; echo '{"ok":true}'; done"""
# "auto" is 10 ms of work. These jobs use 1 ms of CPU each, so that is 10 jobs on any machine.
BUSY_HANDLER = """import json, sys, time
for line in sys.stdin:
    with open("effects", "a") as effects:
        effects.write(json.loads(line)["key"] + "\\n")
    end = time.thread_time() + 0.001
    while time.thread_time() < end:
        pass
    print('{"ok":true}', flush=True)
"""

# The settings, how many effects there are at most before the cut is begun, and the largest window.
PATHS: list[tuple[dict[str, Any], int, int | None]] = [
    ({"command": ["sh", "-c", 'echo "$ATMOST_KEY" >> effects']}, 300, 1),
    ({"handler": ["sh", "-c", HANDLER], "sync_window": 16}, 2000, 16),
    ({"call": "effect", "sync_window": 64}, 5000, 64),
    ({"call": "effect"}, 5000, None),
    ({"handler": ["sh", "-c", HANDLER]}, 2000, None),
    ({"call": "busy"}, 500, 10),
    ({"handler": ["/usr/bin/python3", "-c", BUSY_HANDLER]}, 500, 10),
]
IMAGES = int(os.environ.get("ATMOST_REAL_IMAGES", len(PATHS)))


def steady_copy(image: Path) -> bytes:
    """The kernel may write back while the image is read, which no power cut would leave."""
    copy = image.read_bytes()
    while (again := image.read_bytes()) != copy:
        copy = again
    return copy


def check_record(site: Site, window: int | None) -> None:
    effects = site.effects()
    assert max(effects.values()) == 1
    succeeded = site.jobs("batch", "--state", "succeeded").keys()
    doubted = site.jobs("batch", "--state", "in-doubt")
    assert succeeded <= effects.keys() <= succeeded | doubted.keys()
    assert {job["reason"] for job in doubted.values()} <= {"power-loss"}
    assert window is None or len(doubted) <= 2 * window * WORKERS
    assert list(site.jobs("batch", "--state", "cancelled")) == [str(COUNT)]
    assert sum(site.counts().values()) == COUNT


@pytest.mark.parametrize("seed", range(IMAGES))
@private_mounts
def test_power_cut_on_ext4(site: Site, seed: int) -> None:
    settings, most_effects, window = PATHS[seed % len(PATHS)]
    run = ["run", site.job(count=COUNT, **settings), "-j", WORKERS]
    if "call" in settings:
        run += ["--worker", BUILD / "tests/bin/call_worker"]
    image = make_ext4(site.path / "image", 24)

    with loop_device(image) as device:
        with mounted(site, device):
            site.start(*run)
            until(site.lines, "the first effect")
            site.atmost("cancel", "batch", COUNT)
            goal = len(site.lines()) + random.Random(seed).randrange(most_effects // 2, most_effects)
            until(lambda: len(site.lines()) > goal, "more effects")
            halt(site)
            copy = steady_copy(image)
        fresh_shared_memory()

        # On the same device and in the same boot, only the mount says that the cache is gone.
        target = Path(device) if seed % 2 == 0 else site.path / "copy"
        with target.open("wb") as file:
            file.write(copy)
        if seed % 2 == 0:
            recover(site, device, run, window)
        else:
            with loop_device(target) as other:
                recover(site, other, run, window)


def recover(site: Site, device: str, run: list[Any], window: int | None) -> None:
    with mounted(site, device):
        check_record(site, window)
        before = len(site.lines())
        site.atmost(*run, "--limit", 100, code=4)
        assert len(site.lines()) == before + 100
        check_record(site, window)
