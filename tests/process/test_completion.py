"""Presses Tab in a real interactive bash."""

import subprocess

from harness import PATIENCE, SOURCE

SETUP = f"""
source /usr/share/bash-completion/bash_completion
source '{SOURCE}/systemd/completion.bash'
"""
ALL_CHOICES = "\x1b*"  # readline's insert-completions


def check_completions(site, expected):
    """Types each key of `expected`, then turns the line into one that prints its words."""
    keys = SETUP + "".join(f"{typed}\x01printf '%s|' \x05; echo\n" for typed in expected)
    result = subprocess.run(
        ["bash", "--norc", "-i"],
        input=keys,
        cwd=site.path,
        env={**site.env, "INPUTRC": "/dev/null", "TERM": "xterm"},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        start_new_session=True,  # or it would take over the terminal that the tests run in
    )
    lines = [line.removeprefix("atmost|").removesuffix("|") for line in result.stdout.splitlines()]
    assert dict(zip(expected, lines)) == expected, result.stderr


def test_commands_options_states_and_files(site):
    site.write("payouts.toml", "")
    site.write("payouts.csv", "")
    site.write("records/file", "")
    check_completions(
        site,
        {
            "atmost stat\t": "status",
            "atmost --state-dir records hi\t": "--state-dir|records|history",
            "atmost status --state-dir rec\t": "status|--state-dir|records/",
            "atmost run pay\t": "run|payouts.toml",
            "atmost run -j 4 pay\t": "run|-j|4|payouts.toml",
            "atmost init payouts.c\t": "init|payouts.csv",
            "atmost run --name b --input payouts.c\t": "run|--name|b|--input|payouts.csv",
            "atmost run --name b -- sha256s\t": "run|--name|b|--|sha256sum",
            "atmost run --name b -- cat --dr\t": "run|--name|b|--|cat|--dr",
            "atmost run --name b -- cat payouts.c\t": "run|--name|b|--|cat|payouts.csv",
            "atmost ui --p\t": "ui|--port",
            "atmost run --dr\t": "run|--dry-run",
            "atmost jobs b --state in\t": "jobs|b|--state|in-doubt",
            "atmost jobs b --state=su\t": "jobs|b|--state=succeeded",
            "atmost jobs b --format j\t": "jobs|b|--format|jsonl",
            "atmost retry b --state pen\t": "retry|b|--state|pen",
            "atmost retry b --new\t": "retry|b|--new-idempotency-key",
            "atmost reconcile b --state f\t": "reconcile|b|--state|failed",
            f"atmost resolve b 1 --as {ALL_CHOICES}": "resolve|b|1|--as|failed|succeeded",
        },
    )


def test_batch_names_arrive_whole_and_are_never_run(site):
    hostile = 'x "$(touch ran)" \\'
    for name in ("payouts", "mail run", "eu:north", hostile):
        site.atmost("run", site.job(name, file="job.toml", count=0))
    site.atmost("--state-dir", "other", "run", site.job("parcels", count=0))
    check_completions(
        site,
        {
            "atmost status pa\t": "status|payouts",
            "atmost run --name pa\t": "run|--name|payouts",
            "atmost report pa\t": "report|payouts",
            "atmost wait m\t": "wait|mail run",
            "atmost wait 'mail r\t": "wait|mail run",
            "atmost wait eu:n\t": "wait|eu:north",
            "atmost wait x\t": f"wait|{hostile}",
            'atmost wait "x\t': f"wait|{hostile}",
            "atmost jobs --state failed pa\t": "jobs|--state|failed|payouts",
            "atmost --state-dir other pause pa\t": "--state-dir|other|pause|parcels",
            "atmost logs payouts pa\t": "logs|payouts|pa",
        },
    )
    assert not (site.path / "ran").exists()
