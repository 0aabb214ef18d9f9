"""The check on includes can fail."""

import subprocess
from pathlib import Path

import pytest

CHECK = Path(__file__).resolve().parents[1] / "tree" / "check_includes.py"


@pytest.mark.parametrize("source, included, code", [
    ("common/record/slot.h", "common/os/child.h", 0),
    ("common/os/child.h", "common/record/slot.h", 1),
    ("common/os/child.h", "../record/slot.h", 1),
    ("config/misc/new.h", "common/error.h", 1),
])
def test_an_include_that_runs_upward_fails(tmp_path, source, included, code):
    (tmp_path / source).parent.mkdir(parents=True)
    (tmp_path / source).write_text(f'#include "{included}"\n')
    result = subprocess.run([CHECK, tmp_path], capture_output=True, text=True)
    assert (result.returncode, source in result.stderr) == (code, code == 1)
