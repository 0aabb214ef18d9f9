"""The spool folder takes whole files, once, and says why it does not take the others."""

import os
from pathlib import Path
from typing import Any

from harness import Site, until
from service import await_counts, await_log, kill, not_taken, start_daemon, start_workers


def spool(site: Site, name: str = "batch", **settings: Any) -> Path:
    return Path(site.job(name, f"jobs.d/{name}.toml", workdir="..", **settings))


def await_reason(site: Site, words: str, file: str = "batch.toml") -> None:
    until(lambda: words in not_taken(site).get(file, {}).get("reason", ""), f"{file}: {words}")


def submissions(site: Site, name: str = "batch") -> int:
    return int(site.atmost("history", name).stdout.count(f"{name}.toml"))


def test_a_new_or_changed_file_or_input_is_submitted(site: Site) -> None:
    start_daemon(site)  # the folder does not exist yet
    start_workers(site, 1)
    rows = site.write("elsewhere/rows.txt", "a\n")
    spool(site, input=rows, key="{line}")
    await_counts(site, {"succeeded": 1})
    site.write("elsewhere/new", "a\nb\n").rename(rows)
    await_counts(site, {"succeeded": 2})
    spool(site, input=site.write("more.txt", "a\nb\nc\n"), key="{line}")
    await_counts(site, {"succeeded": 3})
    assert site.lines() == ["a", "b", "c"]


def test_a_restart_takes_what_came_meanwhile_and_nothing_else(site: Site) -> None:
    site.write("jobs.d/rows.txt", "a\n")
    spool(site, input="rows.txt")
    spool(site, "changed", count=1)
    daemon = start_daemon(site)
    await_log(daemon, "1 new", times=2)
    daemon.terminate()
    site.finish(daemon)
    spool(site, "changed", count=2)
    spool(site, "new", input="rows.txt")
    start_daemon(site)
    await_counts(site, {"pending": 2}, "changed")
    await_counts(site, {"pending": 1}, "new")
    assert submissions(site) == 1


def test_a_damaged_record_of_the_spool_repeats_no_job(site: Site) -> None:
    spool(site, count=2)
    daemon = start_daemon(site)
    start_workers(site, 1)
    await_counts(site, {"succeeded": 2})
    kill(daemon)
    site.write("state/spool-record", "junk")
    await_log(start_daemon(site), "0 new, 2 known")
    assert site.counts() == {"succeeded": 2} and sorted(site.lines()) == ["1", "2"]


def test_temporary_files_are_ignored_and_removal_cancels_nothing(site: Site) -> None:
    for name in [".a.toml", "#a.toml", ".#a.toml", "a.toml~", ".a.toml.swp", "a.toml.dpkg-new"]:
        site.job("ignored", f"jobs.d/{name}", count=1)
    start_daemon(site)
    job = spool(site, count=2)
    await_counts(site, {"pending": 2})
    job.unlink()
    spool(site, "later", count=1)
    await_counts(site, {"pending": 1}, "later")
    assert site.counts("ignored") == {} and not_taken(site) == {}
    assert site.counts() == {"pending": 2}


def test_an_input_is_held_while_open_or_cut_in_mid_row(site: Site) -> None:
    rows = site.write("jobs.d/rows.csv", "")
    with rows.open("w", buffering=1) as writer:
        writer.write("id,amount\na,100\n")
        spool(site, input="rows.csv", key="{id}-{amount}")
        start_daemon(site)  # too late to have seen the write
        start_workers(site, 1)
        await_reason(site, "still being written")
        writer.write("b,2")
    await_reason(site, "no line end")
    assert not_taken(site)["batch.toml"]["state"] == "held" and site.counts() == {}
    with rows.open("a") as writer:
        writer.write("50\n")
    await_counts(site, {"succeeded": 2})
    assert site.lines() == ["a-100", "b-250"]
    until(lambda: not_taken(site) == {}, "the hold to be lifted")


def test_a_job_file_is_held_while_open(site: Site) -> None:
    start_daemon(site)
    site.write("jobs.d/other", "")
    with (site.path / "jobs.d/batch.toml").open("w", buffering=1) as writer:
        writer.write('name = "batch"\ncount = 2\ncommand = ["true"]\n')
        await_reason(site, "still being written")
        writer.write('key = "job-{n}"\n')
    await_counts(site, {"pending": 2})
    assert list(site.jobs()) == ["job-1", "job-2"]


def test_refused_files_show_without_a_daemon_and_harm_no_other(site: Site) -> None:
    site.write("jobs.d/typo.toml", 'name = "typo"\ncuont = 1\n')
    os.mkfifo(site.path / "jobs.d/fifo.toml")
    os.mkfifo(site.path / "jobs.d/pipe.txt")
    (site.path / "jobs.d/folder.toml").mkdir()
    (site.path / "jobs.d/dangling.toml").symlink_to("nowhere")
    spool(site, "from-pipe", input="pipe.txt")
    spool(site, "from-stdin", input="-", format="txt")
    spool(site, "early", input="late.txt")
    spool(site, count=1)
    daemon = start_daemon(site)
    await_counts(site, {"pending": 1})
    until(lambda: len(not_taken(site)) == 7, "every refusal")
    kill(daemon)
    files = not_taken(site)
    assert {file["state"] for file in files.values()} == {"refused"}
    assert "not a regular file" in files["from-pipe.toml"]["reason"]
    assert "standard input" in files["from-stdin.toml"]["reason"]
    assert "typo.toml:2: unknown setting `cuont`" in site.atmost("status").stdout

    start_daemon(site)
    site.write("jobs.d/late.txt", "a\n")
    spool(site, "typo", count=1)
    for name in ["fifo", "dangling", "from-pipe", "from-stdin"]:
        (site.path / f"jobs.d/{name}.toml").unlink()
    until(lambda: list(not_taken(site)) == ["folder.toml"], "the mended files to be taken")
    assert site.counts("early") == site.counts("typo") == {"pending": 1}


def test_a_file_whose_program_comes_later_is_tried_again(site: Site) -> None:
    spool(site, count=1, command=["./later"])
    start_daemon(site)
    await_reason(site, "later")
    site.write("later", "#!/bin/sh\n").chmod(0o755)
    await_counts(site, {"pending": 1})
