"""The example in config/examples/api, under kills, lost replies and an outage."""

import collections
import random
import re
import shutil
import subprocess

from harness import BIN, PATIENCE, SOURCE, children_of, until
from http_servers import EXAMPLE, FULL_SIZE, held_port, start_bank
from pages import Page
from test_manual import checked

PAYMENTS, KILLS = (10_000, 200) if FULL_SIZE else (600, 12)
NAME = "api-payouts-2026-12"


def paid(site):
    return collections.Counter(line.split(",")[0] for line in site.lines("ledger.csv"))


def pay_through_faults(site, keys):
    """Returns the bank, the job file and the invoices, once the run has ended."""
    invoices = [f"INV-{n}" for n in range(PAYMENTS)]
    site.write("payouts.csv", "invoice,account,amount\n" + "".join(f"{invoice},A,1.50\n" for invoice in invoices))
    # Its delay keeps the batch from running away from the kills.
    bank = start_bank(site, "--port", 0, "--delay", 0.02, "--drop", 0.05, "--outage-at", PAYMENTS // 2, *([] if keys else ["--ignore-keys"]))
    text = (EXAMPLE / "payouts.toml").read_text().replace("http://127.0.0.1:8400", bank.url)
    if not keys:
        text = "halt_streak = 0\n" + re.sub(r"^(idempotent_for|max_attempts) .*", "", text, flags=re.M)
    job = site.write("payouts.toml", text)
    run = site.start("run", job)
    chance = random.Random(1)

    def kill_a_worker():
        assert run.poll() is None, run.log.read_text()
        return (workers := children_of(run.pid)) and site.signal(chance.choice(workers))

    for kill in range(KILLS):
        until(lambda: run.poll() is not None or len(site.lines("ledger.csv")) > PAYMENTS * 0.7 * kill / KILLS)
        until(kill_a_worker)
        if kill % 10 == 9:
            site.signal(run.pid)
            run = site.start("run", job)
    site.finish(run, 0 if keys else 3)
    assert "bank: down" in bank.log.read_text() and "worker-died" in site.atmost("history", NAME).stdout
    return bank, job, collections.Counter(invoices)


def test_with_idempotency_keys_nothing_is_left_for_a_person(site):
    _, _, everyone = pay_through_faults(site, keys=True)
    assert paid(site) == everyone and site.counts(NAME) == {"succeeded": PAYMENTS}
    jobs = site.jobs(NAME)
    ids = {line.split(",")[0]: f"tr_{n}" for n, line in enumerate(site.lines("ledger.csv"), 1)}
    assert {key: job["result"]["transfer"] for key, job in jobs.items()} == ids
    print(PAYMENTS, "payments,", KILLS, "kills,", sum(job["attempt"] - 1 for job in jobs.values()), "further attempts")


def test_without_them_one_reconcile_and_one_run_get_there(site):
    bank, job, everyone = pay_through_faults(site, keys=False)
    assert max(paid(site).values()) == 1 and site.counts(NAME).keys() == {"succeeded", "in-doubt"}
    print(PAYMENTS, "payments,", KILLS, "kills;", site.atmost("reconcile", NAME).stdout.splitlines()[-1])
    site.signal(bank.pid)
    mended = start_bank(site, "--port", 0, "--ignore-keys")  # it loses no more replies
    site.atmost("run", site.write(job.name, job.read_text().replace(bank.url, mended.url)))
    assert paid(site) == everyone and site.counts(NAME) == {"succeeded": PAYMENTS}


def test_the_guide_does_what_it_says(site):
    shutil.copytree(EXAMPLE, site.path, dirs_exist_ok=True)
    page = (SOURCE / "docs/paying-through-an-api.md").read_text()
    job = (EXAMPLE / "payouts.toml").read_text()
    assert all(block in job for block in re.findall(r"^```toml\n(.*?)^```$", page, re.M | re.S))
    script = "\n".join(checked(line) for block in re.findall(r"^```sh\n(.*?)^```$", page, re.M | re.S) for line in block.splitlines())
    with held_port() as holder:
        port = str(holder.getsockname()[1])
        site.write("payouts.toml", job.replace("8400", port))
        result = subprocess.run(["bash", "-exc", script.replace("bank.py", f"bank.py --port {port} >bank.log 2>&1")], cwd=site.path,
                                env=site.env, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr
    assert sorted(line.rpartition(",")[0] for line in site.lines("ledger.csv")) == site.lines("payouts.csv")[1:]
    assert all(",tr_" in line for line in site.lines("paid.csv")[1:])


def test_the_demo_ends_with_everyone_paid_once(site):
    shown = site.atmost(BIN, site.path, program=SOURCE / "tests/demo/demo.sh").stdout
    assert "paid once:  200 of 200\npaid twice: 0\nin doubt:   0\n" in shown
    page = Page((site.path / "demo-report.html").read_text())
    assert "All 200 jobs succeeded." in page.text and "atmost Repeat" in page.text
    assert "succeeded, HTTP 20" in page.source
    assert "bank: down" in shown and re.search(r"killed: +[1-6].*\nreplies lost: +[1-9]", shown)
