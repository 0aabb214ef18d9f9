"""State directories in a known condition, for the tests of damage, backup and formats."""

from harness import EFFECT, until

KEYS = [f"k{n}" for n in range(1, 9)]
# The job named by the file `hold` waits, after its effect, for as long as that file says so.
HOLDING = f"""{EFFECT}; echo "output of $ATMOST_KEY"
while [ "$(cat hold 2>/dev/null)" = "$ATMOST_KEY" ]; do sleep 0.02; done
[ ! -e "fail-$ATMOST_KEY" ]"""


def keyed_job(site, keys=KEYS, name="batch", padding="", **settings):
    rows = "".join(f"{key},note of {key}{padding}\n" for key in keys)
    site.write(f"{name}.csv", "id,note\n" + rows)
    return site.job(name, input=f"{name}.csv", key="{id}", shell=HOLDING, max_parallel=1, **settings)


def run_until_held(site, job, key):
    site.write("hold", key)
    run = site.start("run", job)
    until(lambda: key in site.atmost("logs", "batch", key, code=(0, 2)).stdout, f"{key} to start")
    return run


def kill_everything(site, run):
    site.signal(run.pid)
    while pids := site.processes():
        for pid in sorted(pids):
            site.signal(pid)
    site.orphans += site.segments()
    site.write("hold", "")


def crashed_batch(site):
    """k1 and k2 are in the catalog. One journal has k3, k4, and k5, whose worker was killed."""
    job = keyed_job(site)
    site.atmost("run", job, "--limit", 2, code=4)
    kill_everything(site, run_until_held(site, job, "k5"))
    return job


def batch_file(site, pattern):
    (path,) = site.state.glob(f"batches/*/{pattern}")
    return path


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def contents(folder):
    """Every file's bytes, apart from those of `bell`, which counts wake-ups."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "bell")
    return {path.relative_to(folder): path.read_bytes() for path in files}


def states(site, name="batch", *words):
    return {key: job["state"] for key, job in site.jobs(name, *words).items()}
