"""The settings of a run, and the scratch folder in which one measurement is made."""

import contextlib
import dataclasses
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import processes
from processes import BenchError, Process


@dataclasses.dataclass
class Finished:
    seconds: float
    peak_rss: int
    output: str


class Site:
    """A fresh folder. Every process started in it gets the same small environment."""

    running: set[Process] = set()  # over all sites

    def __init__(self, path: Path, build: Path) -> None:
        self.path = path
        self.state = path / "state"
        self.build = build
        self.env = {
            "PATH": f"{build}/bin:{build}/tests/bin:/usr/bin:/bin",
            "HOME": str(path),
            "TMPDIR": str(path),
            "ATMOST_STATE_DIR": str(self.state),
        }
        self.started: list[Process] = []

    def program(self, name: str) -> str:
        found = shutil.which(name, path=self.env["PATH"])
        if found is None:
            raise BenchError(f"{name} is missing; `./dev bench` installs and builds all it needs")
        return found

    def start(self, name: str, *words: object, **options: Any) -> Process:
        with (self.path / "log").open("ab") as log:
            options = {"env": self.env, "stdout": log, "stderr": log, **options}
            argv = [self.program(name), *map(str, words)]
            process = subprocess.Popen(argv, cwd=self.path, stdin=subprocess.DEVNULL, **options)
        self.started.append(process)
        Site.running.add(process)
        return process

    def finish(self, process: Process, codes: tuple[int, ...] = (0,)) -> int:
        """Waits for one of these exit codes, and returns the peak RSS."""
        peak_rss = processes.reap(process)
        Site.running.discard(process)
        if process.returncode not in codes:
            log = (self.path / "log").read_text(errors="replace")[-2000:]
            raise BenchError(f"{process.args!r} exited with {process.returncode}:\n{log}")
        return peak_rss

    def run(
        self, name: str, *words: object, codes: tuple[int, ...] = (0,), **options: Any
    ) -> Finished:
        """Times a program from just before it is started until it has exited."""
        with tempfile.TemporaryFile(dir=self.path) as output:
            began = time.monotonic()
            peak_rss = self.finish(self.start(name, *words, stdout=output, **options), codes)
            seconds = time.monotonic() - began
            output.seek(0)
            return Finished(seconds, peak_rss, output.read().decode())

    def kill(self, *victims: Process) -> None:
        """SIGKILL to them and all that they started; returns when those are gone."""
        processes.kill_families([victim.pid for victim in victims])
        for victim in victims:
            victim.wait()
            Site.running.discard(victim)
        processes.kill_orphans({process.pid for process in Site.running})

    def crash(self) -> int:
        """Kills everything here, and removes its shared memory. Returns how many segments."""
        alive = [process for process in self.started if process in Site.running]
        segments = {path for process in alive for path in processes.segments_of(process.pid)}
        self.kill(*alive)
        for segment in segments:
            segment.unlink(missing_ok=True)
        return len(segments)

    def job(self, name: str = "batch", **settings: object) -> Path:
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in settings.items()]
        path = self.path / f"{name}.toml"
        path.write_text(f'name = "{name}"\n' + "".join(lines))
        return path

    def counts(self, name: str = "batch") -> dict[str, int]:
        return dict(json.loads(self.run("atmost", "status", name, "--json").output)["counts"])

    def effects(self) -> list[tuple[str, float]]:
        """The key and the time of each effect so far; see effect.h."""
        path = self.path / "effects"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [(key, float(seconds)) for key, seconds in map(str.split, lines)]

    def await_effect(self, index: int = 0) -> float:
        """Returns the time at which that effect happened, by the job's own reading of the clock."""
        processes.until(lambda: len(self.effects()) > index, "a job's effect", pause=0.01)
        return self.effects()[index][1]


@dataclasses.dataclass
class Lab:
    build: Path
    scratch: Path
    repeats: int
    quick: bool

    def size(self, full: int) -> int:
        return max(full // 50, 1) if self.quick else full

    @property
    def long_repeats(self) -> int:
        """For measurements that take many seconds each."""
        return self.repeats // 2 + 1

    @contextlib.contextmanager
    def site(self) -> Iterator[Site]:
        site = Site(Path(tempfile.mkdtemp(dir=self.scratch)), self.build)
        try:
            yield site
        finally:
            site.crash()
            shutil.rmtree(site.path)
