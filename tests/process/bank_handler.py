"""A handler in front of a bank that lives in files. Payments go to `effects`, every try to `tries`.

down      while it exists, the answer is "later", with the file's JSON as retry_after
expired   while it exists, the answer is no
honours   if it exists, a repeated idempotency key pays nothing more
do        a column of the row, or the file `do-KEY`: what to answer, for each attempt in turn
"""

import json
import os
import select
import sys
from pathlib import Path


def note(file, line):
    with open(file, "a") as notes:
        notes.write(f"{line}\n")


def nap(seconds):
    select.select([], [], [], seconds)  # time.sleep fails under libfaketime


def pay(job):
    if not os.path.exists("honours"):
        return note("effects", job["key"])
    # One system call both records the key and pays, so that no kill falls between the two.
    try:
        os.symlink(job["key"], f"honours/{job['idempotency_key']}")
    except FileExistsError:
        pass


def serve(job):
    note("tries", f"{job['key']} {job['attempt']} {job['idempotency_key']}")
    steps = job["row"].get("do", "").split()
    step = steps[min(job["attempt"], len(steps)) - 1] if steps else "pay"
    try:
        answer = {"ok": False, "retry_after": json.loads(Path("down").read_text()), "output": "the bank is down\n"}
        note("refused", job["key"])
        return answer
    except FileNotFoundError:
        pass
    if step == "later":
        return {"ok": False, "retry_after": 0.01}
    if step == "no" or os.path.exists("expired"):
        return {"ok": False, "output": f"401 for {job['key']}: the token has expired\n"}
    while step == "stall":
        nap(1)
    pay(job)
    if step == "die":
        os._exit(1)
    while step == "hold" and not os.path.exists("go"):
        nap(0.005)
    if os.path.exists("slow"):
        nap(0.01)
    return {"ok": None if step == "unknown" else True}


for line in sys.stdin:
    print(json.dumps(serve(json.loads(line))), flush=True)
