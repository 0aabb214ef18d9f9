"""What gets installed works away from the checkout. Nothing is installed on this machine."""

import os
import re
import shutil
import subprocess

import pytest
from harness import BUILD, PATIENCE, SOURCE, until
from scratch_disks import private_mounts, system

UNITS = ("atmost.target", "atmostd.service", "atmost-worker@.service")


def output_of(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, **options}
    result = subprocess.run(words, timeout=PATIENCE, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout


def check_runs_a_batch(site, prefix):
    """Also that its workers are the installed ones, with nothing loaded from the build folder."""
    site.env["PATH"] = "/usr/bin:/bin"
    site.write("rows.csv", "invoice,amount\nA-1,10.50\nA-2,007\n")
    script = 'echo "$ATMOST_KEY $AMOUNT" >> effects; cat /proc/$PPID/maps >> maps'
    job = site.job(input="rows.csv", key="{invoice}", shell=script, env={"AMOUNT": "{amount}"})
    for _ in range(2):
        site.atmost("run", job, program=prefix / "bin/atmost")
    assert site.effects() == {"A-1 10.50": 1, "A-2 007": 1}
    maps = (site.path / "maps").read_text()
    assert f"{prefix}/bin/atmost-worker" in maps and f"{BUILD}/bin" not in maps
    assert "All 2 jobs succeeded." in site.atmost("report", "batch", program=prefix / "bin/atmost").stdout


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return output_of(SOURCE / "systemd/package.sh", BUILD, tmp_path_factory.mktemp("deb")).strip()


def test_the_package(site, package):
    root = site.path / "root"
    output_of("dpkg-deb", "--extract", package, root)
    for pattern in (
        *(f"lib/systemd/system/{unit}" for unit in UNITS),
        "lib/sysusers.d/atmost.conf",
        "lib/**/libatmost.so",
        "lib/**/cmake/atmost/atmostConfig.cmake",
        "include/atmost/worker.h",
        "share/bash-completion/completions/atmost",
        "share/doc/atmost/examples/supervisord.conf",
        "share/man/man1/atmost.1.gz",
        "share/man/man5/atmost-job.5.gz",
        "share/man/man8/atmostd.8.gz",
        "share/man/man8/atmost-worker.8.gz",
    ):
        assert list((root / "usr").glob(pattern)), pattern
    assert "libsqlite3-0" in output_of("dpkg-deb", "--field", package, "Depends")
    assert not (root / "var").exists(), "dpkg would count the state as the package's to remove"
    check_runs_a_batch(site, root / "usr")

    # The service, with the settings that the package ships.
    words = ("--config", root / "etc/atmost/atmostd.toml", "--spool-dir", root / "etc/atmost/jobs.d")
    site.start(*words, "--state-dir", site.state, program=root / "usr/bin/atmostd")
    site.start(program=root / "usr/bin/atmost-worker")
    site.job("dropped", file="root/etc/atmost/jobs.d/dropped.toml", count=3, workdir=site.path)
    until(lambda: site.counts("dropped") == {"succeeded": 3}, "the dropped batch")


@private_mounts
def test_the_spool_folder_is_closed_after_every_installation(site, package):
    """dpkg works in a throwaway overlay of this machine's root."""
    layers, root = site.path / "layers", site.path / "root"
    for folder in (layers, root):
        folder.mkdir()
    system("mount", "-t", "tmpfs", "tmpfs", layers)
    for name in ("upper", "work"):
        (layers / name).mkdir()
    options = f"lowerdir=/,upperdir={layers}/upper,workdir={layers}/work"
    if subprocess.run(["mount", "-t", "overlay", "-o", options, "overlay", root]).returncode:
        pytest.skip("there is no overlay file system here")
    system("mount", "-t", "tmpfs", "tmpfs", root / "run")
    system("mount", "--rbind", "/dev", root / "dev")
    shutil.copy(package, root / "atmost.deb")

    def after(*commands):
        script = "; ".join([*commands, "stat -c '%U:%G %a' /etc/atmost/jobs.d"])
        return system("chroot", root, "sh", "-ec", script).splitlines()[-1]

    install, remove = "dpkg --no-triggers -i /atmost.deb", "dpkg --no-triggers -r atmost"
    try:
        assert after(install) == "root:atmost 2750"
        assert after(remove, "test ! -e /etc/atmost/jobs.d", install) == "root:atmost 2750"
        assert after("chmod 2770 /etc/atmost/jobs.d", install) == "root:atmost 2770"
    finally:
        system("umount", "--lazy", root, layers)


def test_cmake_install_under_another_prefix(site):
    prefix = site.path / "prefix"
    output_of("cmake", "--install", BUILD, "--prefix", prefix)
    check_runs_a_batch(site, prefix)

    # It complains of a program that is missing, so this also shows that the units found theirs.
    units = [prefix / "lib/systemd/system" / unit for unit in UNITS]
    assert f"ExecStart={prefix}/bin/atmostd\n" in units[1].read_text()
    env = {**os.environ, "MANPATH": str(prefix / "share/man")}
    assert output_of("systemd-analyze", "verify", *units, env=env) == ""


def test_the_man_page_has_every_command(site):
    listing = site.atmost("--help").stdout.split("Subcommands:")[1].split("\n\n")[0]
    commands = re.findall(r"(?m)^  (\w+)", listing)
    page = (SOURCE / "systemd/man/atmost.1.scd").read_text()
    assert "run" in commands and [name for name in commands if f"*{name}*" not in page] == []
