#!/usr/bin/python3
"""Fails on an include that runs upward: a folder includes only itself and those listed before it.

Usage: check_includes.py [ROOT]
"""

import re
import sys
from pathlib import Path

FOLDERS = """
common common/os common/claim common/record
config/text config/keys config/job config/http config/workbook config/input
worker/include/atmost worker/runners worker worker/library
daemon/catalog daemon/batch daemon/intake daemon/maintenance daemon/hosts
daemon/service/api daemon/service daemon/cli daemon/web
""".split()
INCLUDE = re.compile(r'\s*#\s*include\s*["<]((?:common|config|worker|daemon|tests|\.\.)/[^">]+)[">]')


def problems_in(root: Path, source: Path) -> list[str]:
    name = source.relative_to(root)
    folder = str(name.parent)
    if folder not in FOLDERS:
        return [f"{name}: its folder has no place in the tree; add it to {Path(__file__).name}"]
    allowed = FOLDERS[: FOLDERS.index(folder) + 1]
    problems = []
    for number, line in enumerate(source.read_text().splitlines(), 1):
        found = INCLUDE.match(line)
        if found and str(Path(found[1]).parent) not in allowed:
            problems.append(f"{name}:{number}: {found[1]} is not below {folder}/; move what both need down")
    return problems


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2]
    sources = [
        path
        for top in ("common", "config", "worker", "daemon")
        for path in sorted((root / top).rglob("*"))
        if path.suffix in (".h", ".cc", ".def") and "examples" not in path.relative_to(root).parts
    ]
    problems = [problem for source in sources for problem in problems_in(root, source)]
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems or not sources else 0


if __name__ == "__main__":
    sys.exit(main())
