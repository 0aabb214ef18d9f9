"""A handler that notes each job in `effects`, and then behaves as the row's column `do` says."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

YES = '{"ok":true}\n'


def note(file: str, line: object) -> None:
    with open(file, "a") as notes:
        notes.write(f"{line}\n")


def say(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


def wait_for(file: str) -> None:
    while not Path(file).exists():
        time.sleep(0.002)


def serve(job: dict[str, Any]) -> None:
    action, _, rest = job["row"]["do"].partition(" ")
    match action:
        case "say":
            say(bytes.fromhex(rest).decode(errors="surrogateescape"))
        case "echo":
            say(json.dumps({"ok": True, "output": json.dumps(job)}) + "\n")
        case "exit":
            sys.exit(int(rest))
        case "crash":
            raise RuntimeError("the handler's own bug")
        case "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hang":
            note("children", subprocess.Popen(["sleep", "600"]).pid)
            wait_for("go")
            say(YES)
        case "close":
            os.close(1)
            wait_for("go")
        case "endless":
            while True:
                say("x" * 65536)
        case "flood":
            sys.stderr.write("first\n" + "noise\n" * 2_000_000 + "last\n")
            sys.stderr.flush()
            say(YES)
        case "unflushed":
            sys.stdout.write(YES)
        case "leave":
            say(YES)
            sys.exit(0)
        case "twice":  # once more when the next job has come, and before reading it
            say(YES)
            select.select([0], [], [])
            say(YES)
            wait_for("go")
        case _:
            say(YES)


note("handlers", os.getpid())
sys.stdout.reconfigure(errors="surrogateescape")  # type: ignore[union-attr]
for request in map(json.loads, sys.stdin):
    note("effects", request["key"])
    serve(request)
note("farewells", os.getpid())
