"""`atmost run` with no fault, or with a job or worker that merely hangs."""

import fcntl
import os
import pty
import resource
import signal

import pytest
from harness import EFFECT, alive, children_of, process_state, sanitized, until

# Has its effect, then waits until the test makes the file `go`.
GATED = EFFECT + "; until [ -e go ]; do sleep 0.01; done"


@pytest.mark.parametrize("workers", [1, 2, 8, 64])
@pytest.mark.parametrize("jobs", [0, 1, 2, 100, 10_000])
def test_every_job_runs_exactly_once_and_nothing_is_left_behind(site, jobs, workers):
    job = site.job(count=jobs)
    site.atmost("run", job, "-j", workers)
    assert sorted(map(int, site.lines())) == list(range(1, jobs + 1))
    assert site.processes() == [] and site.segments() == []
    site.atmost("run", job, "-j", workers)
    assert len(site.lines()) == jobs
    assert site.status()["total"] == site.status()["counts"]["succeeded"] == jobs


@pytest.mark.parametrize("workers", [8, 64])
def test_as_many_jobs_as_workers_all_run_at_once(site, workers):
    run = site.start("run", site.job(count=workers, shell=GATED.replace("0.01", "0.2")), "-j", workers)
    until(lambda: len(site.lines()) == workers)
    status = site.status()
    assert status["counts"]["running"] == workers
    assert sorted(worker["pid"] for worker in status["workers"]) == sorted(children_of(run.pid))
    assert sorted(worker["seat"] for worker in status["workers"]) == list(range(1, workers + 1))
    [segment] = site.segments()
    assert segment.stat().st_mode & 0o777 == 0o600
    assert site.state.stat().st_mode & 0o777 == 0o700
    site.write("go", "")
    site.finish(run)


def test_max_parallel_holds_over_two_runs(site):
    shell = 'echo + >> effects; sleep 0.01; echo - >> effects'
    job = site.job(count=60, max_parallel=3, shell=shell)
    for run in [site.start("run", job, "-j", 8) for _ in range(2)]:
        site.finish(run)
    level = most = 0
    for line in site.lines():
        level += 1 if line == "+" else -1
        most = max(most, level)
    assert len(site.lines()) == 120 and most <= 3


def test_one_at_a_time_keeps_input_order_even_when_workers_die(site):
    keys = [f"k{n * 37 % 101}" for n in range(101)]
    site.write("in.txt", "\n".join(keys))
    shell = EFFECT + '; case "$ATMOST_KEY" in k?0) kill -9 $PPID;; esac'
    site.atmost("run", site.job(input="in.txt", max_parallel=1, shell=shell), code=3)
    assert site.lines() == keys == list(site.jobs())


def test_a_hung_job_holds_up_no_other(site):
    shell = f'if [ "$ATMOST_KEY" = 1 ]; then {GATED}; else {EFFECT}; fi'
    run = site.start("run", site.job(count=1000, shell=shell), "-j", 2)
    until(lambda: site.counts() == {"succeeded": 999, "running": 1})
    site.write("go", "")
    site.finish(run)
    assert site.check_promise() == []


@pytest.mark.parametrize("after", [1, 200, 550])
def test_a_stopped_worker_holds_up_one_job_at_most(site, after):
    run = site.start("run", site.job(count=600), "-j", 3)
    until(lambda: len(site.lines()) >= after)
    stopped = [pid for pid in children_of(run.pid)[:1] if site.signal(pid, signal.SIGSTOP)]
    until(lambda: len(site.lines()) >= 599)
    for pid in stopped:
        site.signal(pid, signal.SIGCONT)
    site.finish(run)
    assert site.check_promise() == [] and len(site.lines()) == 600


def test_two_runs_of_one_batch_and_one_of_another(site):
    job = site.job(count=1500)
    other = site.job("other", count=500, shell='echo "$ATMOST_KEY" >> others')
    for run in [site.start("run", each, "-j", 3) for each in (job, job, other)]:
        site.finish(run)
    assert site.check_promise() == site.check_promise("other", "others") == []
    assert (len(site.lines()), len(site.lines("others"))) == (1500, 500)
    assert site.segments() == []


def test_values_arrive_byte_for_byte(site):
    values = ["$(touch x); 'a' \"b\"", "", "two\nlines", " é\t`id` {n} \\", "-rf"]
    quoted = ('"' + value.replace('"', '""') + '"' for value in values)
    site.write("in.csv", "id,v\n" + "".join(f"{n},{value}\n" for n, value in enumerate(quoted)))
    site.write("show", '#!/bin/sh\n{ printf "%s|%s|%s|" "$#" "$1" "$V"; cat; } > "got-$ATMOST_KEY"\n').chmod(0o755)
    job = site.job(input="in.csv", key="{id}", command=["./show", "{v}"], env={"V": "<{v}>"}, stdin="{v}!")
    site.atmost("run", job)
    for n, value in enumerate(values):
        assert (site.path / f"got-{n}").read_bytes() == f"1|{value}|<{value}>|{value}!".encode()
    assert not (site.path / "x").exists()
    assert [job["row"]["v"] for job in site.jobs().values()] == values


def test_a_job_gets_its_folder_variables_default_signals_and_no_stray_descriptor(site):
    (site.path / "sub").mkdir()
    shell = """echo "$ATMOST_BATCH $ATMOST_KEY $ATMOST_ATTEMPT $(pwd -P)"
               grep -E 'Sig(Blk|Ign)' /proc/self/status; ls /proc/self/fd; cat"""

    def ignore_signals():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])

    job = site.job(count=1, key="k-{n}", shell=shell, workdir="sub")
    site.atmost("run", job, cwd="/", preexec_fn=ignore_signals, input="not for the job")
    assert site.atmost("logs", "batch", "k-1").stdout.split() == [
        *("batch", "k-1", "1", str(site.path / "sub")),
        *("SigBlk:", "0" * 16, "SigIgn:", "0" * 16),
        *"0123",  # 3 is the listing's own
    ]


def test_a_gigabyte_of_output_costs_bounded_memory_and_disk(site):
    shell = "echo first; head -c 1000000000 /dev/zero; grep VmHWM /proc/$PPID/status"
    site.atmost("run", site.job(count=1, shell=shell, max_output="64KiB"))
    output = site.atmost("logs", "batch", "1").stdout
    assert output.startswith("first\n") and "bytes left out" in output and len(output) < 66_000
    assert int(output.split()[-2]) < (200_000 if sanitized() else 50_000)  # the worker's peak, in KiB
    assert sum(path.stat().st_size for path in site.state.rglob("*")) < 1_000_000


def test_each_way_of_ending_has_its_state_and_exit_code(site):
    site.write("broken", b"\x7fELF, but no program").chmod(0o755)
    site.write("batch.toml", """name = "batch"
timeout = "2s"
job = [{key = "ok", command = ["true"]}, {key = "no", shell = "echo why >&2; exit 7"},
       {key = "unspawnable", command = ["./broken"]}, {key = "shot", shell = "kill -9 $$"},
       {key = "slow", shell = "exec sleep 100"}]""")
    summary = site.atmost("run", "batch.toml", "-j", 5, code=3).stdout
    jobs = site.jobs()
    assert {key: (job["state"], job["reason"], job["exit_code"]) for key, job in jobs.items()} == {
        "ok": ("succeeded", None, 0),
        "no": ("failed", None, 7),
        "unspawnable": ("failed", None, None),
        "shot": ("in-doubt", "signal", None),
        "slow": ("in-doubt", "timeout", None),
    }
    assert all(job["started_at"] <= job["finished_at"] and job["attempt"] == 1 for job in jobs.values())
    assert all(word in summary for word in ("shot", "slow", "atmost resolve", "atmost retry"))
    assert site.atmost("logs", "batch", "no").stdout == "why\n"
    assert "cannot run ./broken" in site.atmost("logs", "batch", "unspawnable").stdout
    site.atmost("resolve", "batch", "shot", "slow", "--as", "succeeded", "--reason", "checked")
    site.atmost("run", "batch.toml", code=1)


@pytest.mark.parametrize(
    "text, words",
    [
        ('name = "b"\ncount = 1\ncomand = ["true"]\n', ["bad.toml:3", "command"]),
        ('name = "b"\ncount = 1\ncommand = ["true"\n', ["bad.toml:"]),
        ('name = "b"\ninput = "in.csv"\ncommand = ["touch", "{ibna}"]\n', ["bad.toml:3", "iban"]),
        ('name = "b"\ninput = "in.csv"\nshell = "touch {iban}"\n', ["bad.toml:3", "env"]),
        ('name = "b"\ninput = "in.csv"\ncommand = ["./absent"]\n', ["bad.toml:3", "absent"]),
        ('name = "b"\ninput = "ragged.csv"\ncommand = ["touch", "ran"]\n', ["ragged.csv:4"]),
        ('name = "b"\ninput = "in.csv"\nkey = "{iban}"\ncommand = ["touch", "ran"]\n', ["line 2", "line 4"]),
    ],
)
def test_bad_input_is_refused_before_anything_runs_or_is_stored(site, text, words):
    site.write("in.csv", "iban,n\nran,1\nother,2\nran,3\n")
    site.write("ragged.csv", "a,b\n1,2\n3,4\n5,6,7\n")
    message = site.atmost("run", site.write("bad.toml", text), code=2).stderr
    assert all(word in message for word in words), message
    assert not (site.path / "ran").exists() and not site.state.exists()


def test_the_first_interrupt_lets_running_jobs_finish(site):
    job = site.job(count=20, shell=GATED)
    run = site.start("run", job, "-j", 2, start_new_session=True)
    until(lambda: len(site.lines()) == 2)
    os.killpg(run.pid, signal.SIGINT)  # as a terminal does
    until(lambda: "starting nothing more" in run.log.read_text())
    site.write("go", "")
    site.finish(run, code=4)
    assert site.counts() == {"succeeded": 2, "pending": 18} and site.segments() == []
    site.atmost("run", job)
    assert site.check_promise() == [] and len(site.lines()) == 20


def test_the_second_interrupt_ends_them(site):
    run = site.start("run", site.job(count=2, shell="trap '' TERM; " + GATED), "-j", 2)
    until(lambda: len(site.lines()) == 2)
    run.terminate()
    until(lambda: "starting nothing more" in run.log.read_text())
    run.terminate()
    site.finish(run, code=3)
    assert {job["reason"] for job in site.jobs().values()} == {"signal"}
    assert site.processes() == []


def test_the_second_interrupt_is_heard_while_another_process_holds_the_batch(site):
    run = site.start("run", site.job(count=1, shell=GATED))
    until(site.lines)
    folder = os.open(next(site.state.glob("batches/*")), os.O_RDONLY)
    fcntl.flock(folder, fcntl.LOCK_EX)
    run.terminate()
    until(lambda: "starting nothing more" in run.log.read_text())
    run.terminate()
    site.finish(run, code=3)
    os.close(folder)


def test_workers_that_exit_without_working_are_not_replaced_for_ever(site):
    result = site.atmost("run", site.job(count=1, call="pay"), "--worker", "true", code=5)
    assert "keep exiting" in result.stderr


def test_the_workers_of_a_killed_run_finish_their_job_and_exit(site):
    run = site.start("run", site.job(count=20, shell=GATED), "-j", 2)
    until(lambda: len(site.lines()) == 2)
    workers = children_of(run.pid)
    run.kill()
    run.wait()
    assert site.counts() == {"running": 2, "pending": 18}
    site.write("go", "")
    until(lambda: not any(map(alive, workers)))
    assert site.counts() == {"succeeded": 2, "pending": 18}


def test_a_run_ends_although_an_idle_worker_is_stopped(site):
    shell = f'if [ "$ATMOST_KEY" = 1 ]; then {GATED}; fi'
    run = site.start("run", site.job(count=2, shell=shell), "-j", 2)
    until(lambda: site.counts() == {"succeeded": 1, "running": 1} and len(site.status()["workers"]) == 1)
    [idle] = set(children_of(run.pid)) - {site.status()["workers"][0]["pid"]}
    site.signal(idle, signal.SIGSTOP)
    until(lambda: process_state(idle) == "T")
    site.write("go", "")
    site.finish(run)
    assert site.processes() == []


def test_a_terminal_gets_a_bar_with_rate_and_time_left(site):
    main, terminal = pty.openpty()
    shell = f'if [ "$ATMOST_KEY" = 5 ]; then {GATED}; fi'
    run = site.start("run", site.job(count=10, max_parallel=1, shell=shell), stderr=terminal)
    os.close(terminal)
    seen = b""
    while not (b"[########------------] 4/10" in seen and b"/s" in seen and b" left" in seen):
        seen += os.read(main, 4096)
    site.write("go", "")
    assert site.finish(run) == "batch: 10 succeeded\n"
    os.close(main)


def test_400_workers_under_a_low_descriptor_limit(site):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (512, 512))

    os.mkfifo(site.path / "go")
    run = site.start("run", site.job(count=400, shell=EFFECT + "; : < go"), "-j", 400, preexec_fn=limit)
    until(lambda: len(site.lines()) == 400)
    gate = os.open(site.path / "go", os.O_RDWR)
    site.finish(run)
    os.close(gate)
    assert site.check_promise() == []


def test_the_default_state_directory_is_never_the_current_folder(site):
    del site.env["ATMOST_STATE_DIR"]
    site.env["XDG_STATE_HOME"] = "relative"
    name = f"test-{os.getpid()}"
    site.atmost("run", site.job(name, count=1))
    assert (site.path / "home/.local/state/atmost/catalog.db").exists()
    assert site.counts(name) == {"succeeded": 1}
    site.env["XDG_STATE_HOME"] = str(site.path / "xdg")
    site.atmost("status", name, code=2)
    site.atmost("status", name, "--state-dir", site.path / "home/.local/state/atmost")
