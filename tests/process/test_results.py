"""`results` and `jobs --output`: each row comes back with what its own job said."""

import csv
import io
import json
import os
import pty
import select
import subprocess
from decimal import Decimal

from harness import BIN, EFFECT, PATIENCE

PRINTS_ITS_FILE = f'{EFFECT}; cat "said/$ATMOST_KEY"'
ANSWERS = """
import json, sys
for line in sys.stdin:
    key = json.loads(line)["key"]
    print(json.dumps({"ok": True, "output": json.dumps({"id": "tr_" + key})}), flush=True)
"""


def run_saying(site, outputs, **settings):
    for key, output in outputs.items():
        site.write(f"said/{key}", output)
    site.write("in.txt", "".join(f"{key}\n" for key in outputs))
    site.atmost("run", site.job(input="in.txt", shell=PRINTS_ITS_FILE, **settings))


def csv_rows(site, *words):
    text = site.atmost("jobs", "batch", "--format", "csv", *words, text=False).stdout.decode()
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_a_pointer_reads_the_whole_output_or_its_last_line(site):
    outputs = {
        "plain": '{"id": "tr_1"}',
        "indented": '{\n  "other": {"id": 0},\n  "id": "tr_2"\n}\n',
        "logged": 'connecting\n{"id": "early"}\r\n{"id": "tr_3"}\r\n\n',
        "long": "x" * 5000 + '\n{"id": "tr_4"}\n',
        "absent": '{"ids": ["tr_5"]}',
        "broken": '{"id": "tr_6"',
        "not-last": '{"id": "tr_7"}\nrolled back\n',
        "silent": "",
    }
    run_saying(site, outputs, results={"transfer": "/id"}, max_output=1000)
    found = [job["result"]["transfer"] for job in site.jobs().values()]
    assert found == ["tr_1", "tr_2", "tr_3", "tr_4", None, None, None, None]


def test_values_keep_their_type_and_digits(site):
    said = '{"n": 123456789012345678901234567890, "a/b": [0, {"fee": 0.10}], "f": "=1+1", "t": "é,\\n"}'
    results = {"n": "/n", "fee": "/a~1b/1/fee", "list": "/a~1b", "state": "/f", "Line": "/t"}
    run_saying(site, {"A": said}, results=results)
    line = site.atmost("jobs", "batch", "--format", "jsonl").stdout
    result = json.loads(line, parse_float=Decimal)["result"]
    assert result["n"] == 123456789012345678901234567890 and str(result["fee"]) == "0.10"
    assert result["list"] == [0, {"fee": Decimal("0.1")}] and result["state"] == "=1+1"
    assert list(csv_rows(site)[0].items())[7:] == [
        ("line", "A"),
        ("n", "123456789012345678901234567890"),
        ("fee", "0.10"),
        ("list", '[0,{"fee":0.10}]'),
        ("result.state", "'=1+1"),
        ("result.Line", "é,\n"),
    ]


def test_results_can_be_added_after_the_run(site):
    hook = ["sh", "-c", "echo finished >> hooks"]
    run_saying(site, {"A": '{"id": 7}'}, on_finish=hook)
    assert "result" not in site.jobs()["A"]
    run_saying(site, {"A": ""}, on_finish=hook, results={"transfer": "/id"})
    assert site.jobs()["A"]["result"] == {"transfer": 7}
    assert site.atmost("jobs", "batch").stdout.split()[-1] == "7"
    assert site.lines() == ["A"] and site.lines("hooks") == ["finished"]


def test_a_result_is_that_of_the_last_attempt(site):
    shell = 'echo "{\\"try\\": $ATMOST_ATTEMPT}"; [ "$ATMOST_ATTEMPT" = 2 ]'
    job = site.job(count=1, shell=shell, results={"try": "/try"})
    site.atmost("run", job, code=1)
    assert site.jobs()["1"]["result"] == {"try": 1}
    site.atmost("retry", "batch", "1", "--reason", "test")
    pending = site.jobs("batch", "--output")["1"]
    assert (pending["result"], pending["output"]) == ({"try": None}, None)
    site.atmost("run", job)
    assert site.jobs()["1"]["result"] == {"try": 2}


def test_each_of_many_rows_gets_its_own_result_in_any_order(site):
    keys = [f"K{n}" for n in range(3000)]
    handler = ["python3", site.write("handler.py", ANSWERS)]
    for listed in (keys[:2000], keys[1::2] + keys[::2][::-1]):
        site.write("in.txt", "".join(f"{key}\n" for key in listed))
        job = site.job(input="in.txt", handler=handler, results={"id": "/id"})
        site.atmost("run", job, "-j", 3)
        assert [(row["line"], row["id"]) for row in csv_rows(site)] == [
            (key, f"tr_{key}") for key in listed
        ]


def test_output_is_what_logs_shows_and_stays_text(site):
    outputs = {"A": 'one, "two"\nthree\n', "B": b"\xff\0\x1b[2J", "C": "", "D": "ab" * 500}
    run_saying(site, outputs, max_output=100)
    wanted = [outputs["A"], "\ufffd\0\x1b[2J", "", site.atmost("logs", "batch", "D").stdout]
    assert [job["output"] for job in site.jobs("batch", "--output").values()] == wanted
    assert [row["output"] for row in csv_rows(site, "--output")] == [
        text.replace("\0", "\ufffd") for text in wanted
    ]
    table = site.atmost("jobs", "batch", "--output").stdout
    assert table.count("\n") == 5 and "\x1b" not in table and r"\x1b[2J" in table

    screen, terminal = pty.openpty()
    words = [BIN / "atmost", "jobs", "batch", "--output", "--format", "csv"]
    subprocess.run(words, env=site.env, stdout=terminal, check=True, timeout=PATIENCE)
    shown = b""
    while b"[2J" not in shown:
        shown += os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert b"\x1b" not in shown


def test_a_stalled_export_holds_up_no_decision(site):
    site.atmost("run", site.job(count=50_000), "--limit", 3, code=4)
    export = site.start("jobs", "batch", "--format", "jsonl", stdout=subprocess.PIPE)
    assert select.select([export.stdout], [], [], PATIENCE)[0]
    site.atmost("pause", "batch")
    assert export.stdout.read().count(b"\n") == 50_000
    site.finish(export)


def test_what_is_no_pointer_is_refused(site):
    for results in ({"id": "id"}, {"id": "/a~2"}, {"id": 1}, "/id"):
        message = site.atmost("run", site.job(count=1, results=results), code=2).stderr
        assert "batch.toml:3:" in message and "JSON pointer" in message
