"""Old state directories stay readable, and newer ones are refused. See tests/fixtures."""

import ctypes
import struct
import tarfile

import pytest
from harness import SOURCE
from wreckage import KEYS, batch_file, contents, keyed_job, overwrite, run_until_held, states


def unpack(site, version):
    with tarfile.open(SOURCE / f"tests/fixtures/state-v{version}.tar.gz") as archive:
        archive.extractall(site.path)


@pytest.fixture
def version_1(site):
    unpack(site, 1)


@pytest.mark.parametrize("version, size", [(1, "2 batches, 11 jobs"), (2, "3 batches, 15 jobs")])
def test_each_version_opens_whole(site, version, size):
    unpack(site, version)
    assert batch_file(site, "journal-*").exists()
    assert f"is sound: {size}" in site.atmost("verify").stdout
    site.atmost("verify", "--nothing-ran-since")
    jobs = site.jobs()
    assert {key: (job["state"], job["attempt"] or 0) for key, job in jobs.items()} == {
        "k1": ("succeeded", 2),
        "k2": ("failed", 1),
        "k3": ("succeeded", 1),
        "k4": ("succeeded", 1),
        "k5": ("in-doubt", 1),
        "k6": ("in-doubt", 1),
        "k7": ("cancelled", 0),
        "k8": ("pending", 0),
    }
    assert [job["row"] for job in jobs.values()] == [
        {"id": key, "note": f"note of {key}"} for key in KEYS
    ]
    assert jobs["k2"]["exit_code"] == 1
    for key in KEYS[:5]:
        assert site.atmost("logs", "batch", key).stdout == f"output of {key}\n"
    history = site.atmost("history", "batch").stdout
    for words in ("submit", "attempt 2", "reason: a second try", "1 cancelled"):
        assert words in history
    assert states(site, "counted") == dict.fromkeys("123", "succeeded")

    site.atmost("run", keyed_job(site), code=4)
    assert site.lines() == ["k8"]


def test_version_2_keeps_deferrals_and_halts(site):
    unpack(site, 2)
    jobs = site.jobs("halted")
    assert (jobs["1"]["state"], jobs["1"]["attempt"]) == ("succeeded", 2)
    assert (jobs["2"]["reason"], jobs["2"]["exit_code"]) == ("no-verdict", 124)
    assert site.counts("halted") == {"succeeded": 1, "in-doubt": 1, "failed": 1, "pending": 1}
    assert site.status("halted")["halted_because"]


def reseal(path, offset, size):
    """Puts the checksum of `size` bytes behind them, as a later release would."""
    library = ctypes.CDLL("libxxhash.so.0")
    library.XXH3_64bits.restype = ctypes.c_uint64
    total = library.XXH3_64bits(path.read_bytes()[offset : offset + size], ctypes.c_size_t(size))
    overwrite(path, offset + size, struct.pack("<Q", total))


def make_newer(site, kind):
    if kind == "format":
        (site.state / "format").write_text("atmost state 9\n")
    elif kind == "catalog":
        overwrite(site.state / "catalog.db", 60, struct.pack(">I", 9))
    elif kind == "output":
        for path in site.state.glob("batches/*/output/*"):
            overwrite(path, 0, b"\x09")
            reseal(path, 0, 32)
    else:
        (journal,) = site.state.glob("batches/*/journal-*")
        (path,) = journal.parent.glob(kind + "*")
        overwrite(path, 8, b"\x09")
        if kind == "journal":
            reseal(path, 0, 56)


MAINTENANCE = ["verify", "verify --repair", "verify --nothing-ran-since", "backup copy"]
READING_ROWS = ["run batch.toml", "jobs batch", "history batch", "prune batch", "cancel batch k8"]
READING_STATES = ["status batch", "wait batch", "pause batch", "retry batch k2 --reason again"]


@pytest.mark.parametrize("kind", ["format", "catalog", "seats", "journal", "rows", "output"])
def test_a_newer_version_is_refused_and_left_untouched(site, version_1, kind):
    keyed_job(site)
    make_newer(site, kind)
    before = contents(site.state)
    commands = [*MAINTENANCE, "logs batch k1"]
    commands += READING_ROWS if kind != "output" else []
    commands += READING_STATES if kind not in ("output", "rows") else []
    for command in commands:
        assert "version 9" in site.atmost(*command.split(), code=5).stderr, command
        assert contents(site.state) == before, command


@pytest.mark.parametrize("kind", ["seats", "journal", "rows"])
def test_damage_elsewhere_does_not_open_a_newer_file_to_repair(site, version_1, kind):
    make_newer(site, kind)
    (site.state / "catalog.db").unlink()
    (site.state / "format").unlink()
    before = contents(site.state)
    assert "version 9" in site.atmost("verify", "--repair", code=5).stderr
    assert contents(site.state) == before


def test_a_newer_segment_is_refused_and_replaced(site):
    job = keyed_job(site)
    run = run_until_held(site, job, "k3")
    (segment,) = site.segments()
    overwrite(segment, 8, b"\x09")
    site.write("hold", "")
    assert "segment version 9" in site.finish(run, code=(0, 5))
    site.atmost("run", job)
    assert site.lines() == KEYS
