"""An input that has run is opened in LibreOffice, saved, and run again."""

import json

import pytest
from harness import Site
from programs import ECHO_HANDLER
from spreadsheets import (
    FRENCH,
    GERMAN,
    WINDOWS_1252,
    libreoffice,
    opened_as,
    read_csv,
    saved_as_csv,
    write_csv,
)

# Each is a kind of key that some way of opening or saving rewrites.
KEYS = [
    *["00123", "10.50", "10,50", "1,234.50", "1.234", ".5", "5.", "+4915112345678", "12E3"],
    *["1234567890123456", "12345678901234567890123", "0.12345678901234567890", "2310009E13"],
    *["(250)", "250-", "50%", "$5", "5 €", "1 1/2", "1 234", "true", "wahr"],
    *["2026-12-21T14:30:45", "2026-12-21 14:30:45", "2026-12-21T14:30:45.678", "2026-12-21 14:30"],
    *["12/21/2026", "21.12.2026", "21/12/2026", "3/4", "1.2.", "1-2-3", "12/2026", "2026-1-5"],
    *["SEPT2", "MARCH1", "Dec 2026", "Dez 2026", "21-Dec-2026", "December 21, 2026", "1. März 2026"],
    *["12/21/2026 14:30:45", "21.12.2026 14:30:45", "14:30", "2:30 PM", "25:30", "1:02:03.5"],
    *['="007"', "=1+2", "=abc", "Müller GmbH", "Dvořák", "Иван", "田中", "città", "O’Neil", "INV–7"],
]


def ways_through_libreoffice(folder, source):
    """What each key comes back as, for each way."""
    ways = {
        "English": (saved_as_csv(), opened_as(), "utf-8"),
        "German, misread": (saved_as_csv(), opened_as(GERMAN, WINDOWS_1252), "utf-8"),
        "French, saved lossily": (saved_as_csv(WINDOWS_1252), opened_as(FRENCH), "cp1252"),
    }
    for name, (target, options, encoding) in ways.items():
        yield name, [row[0] for row in read_csv(libreoffice(folder, source, target, options), encoding)[1:]]

    site = Site(folder)
    book = libreoffice(folder, source, "xlsx", opened_as())
    # The key is no part of this job, so that a cell with an error in it comes out too.
    site.atmost("run", site.job(input=book, key="{n}", command=["true"]))
    yield "as a workbook", [job["row"]["id"] for job in site.jobs().values()]
    site.close()


def test_no_job_runs_twice(site):
    source = write_csv(site.path / "keys.csv", [["id", "n"], *([key, f"r{n}"] for n, key in enumerate(KEYS))])
    returned = dict(ways_through_libreoffice(site.path / "saved", source))
    assert all(len(keys) == len(KEYS) for keys in returned.values())

    # One refusal stops a whole input, so each key is sent back by itself. The second column tells
    # the kinds apart, lest one key be caught for looking like another.
    job = site.job(input="in.csv", key="{id}/{n}")
    rows = read_csv(source)
    write_csv(site.path / "in.csv", rows)
    site.atmost("run", job)
    rewritten, ran_again = set(), []
    for n, key in enumerate(KEYS):
        for spelling in {keys[n] for keys in returned.values()} - {key}:
            rewritten.add(key)
            write_csv(site.path / "in.csv", [rows[0], [spelling, f"r{n}"]])
            result = site.atmost("run", job, code=(0, 2))
            if "looks like" not in result.stderr or result.returncode == 0:
                ran_again.append((key, spelling, result.stderr))
    print(f"{len(rewritten)} of {len(KEYS)} kinds were rewritten; not: {sorted(set(KEYS) - rewritten)}")
    assert ran_again == [] and len(rewritten) >= 30
    assert len(site.lines()) == len(KEYS)


def month(site, number, **settings):
    payees = ["Müller GmbH", "Möller GmbH", "田中"]
    rows = [[f"INV-{3 * number + n:04}", payee, f"2026-{number:02}"] for n, payee in enumerate(payees)]
    write_csv(site.path / "in.csv", [["invoice", "payee", "month"], *rows])
    return site.job(input="in.csv", **{"key": "{invoice}", **settings})


@pytest.mark.parametrize("key", ["{invoice}", "{payee}/{month}"])
def test_a_monthly_file_under_one_name_still_runs_with_a_warning(site, key):
    assert "warning" not in site.atmost("run", month(site, 10, key=key)).stderr
    for number in (11, 12):
        said = site.atmost("run", month(site, number, key=key)).stderr
        assert "3 new keys" in said and "`vanished`" in said
    assert list(site.effects().values()) == [1] * 9


def test_vanished_can_refuse_whatever_no_list_of_spellings_knows(site):
    site.atmost("run", month(site, 10, vanished="refuse"))
    job = month(site, 11, vanished="refuse")
    message = site.atmost("run", job, code=2).stderr
    assert all(word in message for word in ("in.csv:2", "INV-0030", "INV-0033", "--accept-new-keys"))
    assert len(site.lines()) == 3
    site.atmost("run", job, "--accept-new-keys")
    # What was accepted as gone does not stand in the way of a row that is merely added.
    with (site.path / "in.csv").open("a") as file:
        file.write("INV-9,Cy,2026-11\n")
    assert "warning" not in site.atmost("run", job).stderr
    assert list(site.effects().values()) == [1] * 7


def test_vanished_sees_a_key_that_left_one_submission_earlier(site):
    for keys, code in [("a b", 0), ("b", 0), ("b c", 2)]:
        site.write("in.txt", keys.replace(" ", "\n"))
        site.atmost("run", site.job(input="in.txt", key="{line}", vanished="refuse"), code=code)
    assert sorted(site.lines()) == ["a", "b"]


@pytest.mark.parametrize("key", [{"key": "{line}"}, {}])
def test_vanished_can_allow_new_keys_but_never_a_look_alike(site, key):
    job = site.job(input="in.txt", vanished="allow", **key)
    for line, code in [("007", 0), ("008", 0), ("7", 2)]:
        site.write("in.txt", line)
        assert "warning" not in site.atmost("run", job, code=code).stderr
    assert site.lines() == ["007", "008"]


def test_a_look_alike_beside_its_original_gets_a_warning(site):
    job = site.job(input="in.txt", key="{line}")
    site.write("in.txt", "00123\n")
    site.atmost("run", job)
    site.write("in.txt", "00123\n123\n")
    for words in (["--dry-run"], []):
        assert 'in.txt:2: the new key "123" looks like "00123"' in site.atmost("run", job, *words).stderr
    assert site.lines() == ["00123", "123"]


def test_that_warning_holds_in_a_large_batch(site):
    keys = "".join(f"inv-{n:06}\n" for n in range(20_001))
    job = site.job(input="in.txt", key="{line}", handler=[ECHO_HANDLER], sync_window="auto")
    site.write("in.txt", keys)
    site.atmost("run", job)
    site.write("in.txt", keys + "inv-030000\nINV-123\n")
    assert '"INV-123" looks like "inv-000123"' in site.atmost("run", job, "--dry-run").stderr


@pytest.mark.parametrize("key", [{"key": "{id}-{day}"}, {"vanished": "allow"}])
def test_a_pruned_job_is_still_compared_column_by_column(site, key):
    job = site.job(input="in.csv", **key)
    site.write("in.csv", "id,day\n007,3/4\n")
    site.atmost("run", job)
    site.atmost("prune", "batch")
    site.write("in.csv", "id,day\n7,4-Mar\n")
    assert "looks like" in site.atmost("run", job, code=2).stderr


@pytest.mark.parametrize(
    "saved, once_read_as, settings",
    [
        (b"JOS\xc9\x92S", "JOSɒS", {}),
        (b"Garc\x92a", "Garc’a", {"encoding": "macintosh"}),
        (b"C:\\pay~", "C:¥pay‾", {"encoding": "shift_jis"}),
        (b"\x93\x63\x81\x60", "田〜", {"encoding": "shift_jis"}),
    ],
)
def test_a_key_that_an_earlier_release_misread_does_not_run_again(site, saved, once_read_as, settings):
    site.write("in.jsonl", json.dumps({"id": once_read_as}))
    site.atmost("run", site.job(input="in.jsonl", key="{id}"))
    site.write("in.csv", b"id\n" + saved + b"\n")
    assert "looks like" in site.atmost("run", site.job(input="in.csv", key="{id}", **settings), code=2).stderr
    assert site.lines() == [once_read_as]
