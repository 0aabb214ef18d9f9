"""Whatever is typed on a command line arrives as it was typed."""

import json
import os
import random

import pytest

SEED = int(os.environ.get("ATMOST_SEED", 1))
ROUNDS = int(os.environ.get("ATMOST_ARGUMENT_ROUNDS", 2))

# Words that argument parsers are known to read a meaning into.
LOADED = [
    *("[A-17]", "[]", "[a,b]", "[[x]]", "++", "--", "-", "-x", "-f", "-5", "---", "{}", "%%"),
    *("--kill", "--help", "-h", "--state-dir", "--reason=", "a=b", "010", "0x10", "true", "status"),
    *('"q"', "'q'", "`q`", "a b", "a,b", "@file", "/x", "\\n", "!", "é"),
]
PIECES = [*"[]{},-+=%'\"\\/@!;: ", "--", "A-17", "a", "0", "é", "run"]


def words(rng, count):
    made = ("".join(rng.choices(PIECES, k=rng.randint(1, 5))).strip() for _ in range(count))
    return list(dict.fromkeys(word for word in made if word))


def submit(site, keys, name="batch"):
    site.write("rows.jsonl", "".join(json.dumps({"id": key}) + "\n" for key in keys))
    shell = 'printf "%s\\n" "$ATMOST_KEY" | tee -a effects'
    job = site.job(name, file="job.toml", input="rows.jsonl", key="{id}", shell=shell)
    site.atmost("run", job, "--limit", 0, code=4)
    return job


def keys_in(site, state, name="batch"):
    lines = site.atmost("jobs", "--format=jsonl", "--state", state, "--", name).stdout.splitlines()
    return [json.loads(line)["key"] for line in lines]


def test_a_key_in_brackets_is_not_a_list(site):
    job = submit(site, ["A-17", "[A-17]"])
    site.atmost("run", job)
    site.atmost("retry", "batch", "[A-17]", "--reason", "x")
    site.atmost("run", job)
    assert site.effects() == {"A-17": 1, "[A-17]": 2}


@pytest.mark.parametrize("typed", [["[]"], ["++"], [""], ["--kill="], ["--reason=", "3"]])
def test_no_odd_word_cancels_the_whole_batch(site, typed):
    submit(site, ["1", "2"])
    site.atmost("cancel", "batch", *typed, code=2)
    assert site.counts() == {"pending": 2}


@pytest.mark.parametrize("turn", range(ROUNDS))
def test_any_key_in_a_batch_of_any_name(site, turn):
    rng = random.Random(f"{SEED} {turn}")
    keys = LOADED if turn == 0 else words(rng, 25)
    name = rng.choice([key for key in keys if not key.startswith("-")])
    job = submit(site, keys, name)
    some = rng.sample(keys, len(keys) // 2)
    site.atmost("cancel", "--", name, *some)
    assert sorted(keys_in(site, "cancelled", name)) == sorted(some)
    reasons = rng.sample(keys, 2)
    site.atmost("retry", "--reason", reasons[0], "--", name, *some[:3])
    site.atmost("retry", f"--reason={reasons[1]}", "--", name, *some[3:])
    history = site.atmost("history", "--", name).stdout
    assert all(f"reason: {reason}\n" in history for reason in reasons), history
    site.atmost("run", job)
    assert site.effects() == dict.fromkeys(keys, 1)
    for key in keys:
        dashes = ["--"] if key.startswith("-") else []
        assert site.atmost("logs", *dashes, name, key).stdout == key + "\n"


def test_dashes_may_follow_the_batch(site):
    site.atmost("run", submit(site, ["-x", "-5", "y"]))
    assert site.atmost("logs", "batch", "--", "-x").stdout == "-x\n"
    assert site.atmost("logs", "batch", "-5", "-f").stdout == "-5\n"
    site.atmost("retry", "batch", "y", "--reason", "x", "--", "-x")
    assert keys_in(site, "pending") == ["-x", "y"]


def test_numbers_are_decimal(site):
    job = site.job(count=20)
    for wrong in ("0x10", "1e1", "-1", "1.0", "", "true", "1 0", str(2**64 + 1)):
        assert "decimal" in site.atmost("run", job, "--limit", wrong, code=2).stderr
    site.atmost("run", job, "--limit", "010", "-j09", code=4)
    assert len(site.effects()) == 10


def test_an_empty_name_is_not_every_batch(site):
    site.atmost("run", submit(site, ["kept"]))
    site.atmost("prune", "", "--older-than", "0s", code=2)
    assert site.atmost("logs", "batch", "kept").stdout == "kept\n"


@pytest.mark.parametrize("program", ["atmost-worker", "atmostd"])
def test_an_empty_value_does_not_take_the_next_word(site, program):
    result = site.atmost("--state-dir=", "--version", program=program, timeout=30)
    assert result.stdout.startswith(program)


def test_a_complaint_shows_the_word_as_text(site):
    complaint = site.atmost("pause", "batch", "\x1b[2J", code=2).stderr
    assert "expected: \\x1b[2J" in complaint
