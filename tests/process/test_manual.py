"""The walk-through does what its page says, and every page can be reached."""

import re
import subprocess

from harness import PATIENCE, SOURCE

DOCS = SOURCE / "docs"


def checked(line):
    """A command of atmost must exit as its comment says, and otherwise with 0."""
    if not line.startswith("atmost "):
        return line
    command, _, comment = line.partition(" #")
    code = re.search(r"exits with (\d)", comment)
    return f'code=0; {command} || code=$?; test "$code" = {code[1] if code else 0}'


def test_the_walk_through_pays_each_invoice_once(site):
    script, shown = [], []
    page = (DOCS / "walk-through.md").read_text()
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", page, re.M | re.S):
        if language == "sh":
            script += map(checked, block.splitlines())
        else:  # what the last command printed
            script[-1] = f'{{ {script[-1]}; }} > "{site.path}/shown-{len(shown)}"'
            shown.append(block)
    result = subprocess.run(["bash", "-exo", "pipefail", site.write("tour.sh", "\n".join(script))],
                            cwd=site.path, env=site.env, stdin=subprocess.DEVNULL,
                            capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr
    assert shown and [(site.path / f"shown-{n}").read_text() for n in range(len(shown))] == shown
    paid = sorted(line.split() for line in site.lines("tour/bank"))
    assert paid == [row.split(",") for row in site.lines("tour/payouts.csv")[1:]]


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.M | re.S)


def links(page):
    targets = re.findall(r"\]\(([^):]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    for file, _, anchor in (target.partition("#") for target in targets):
        yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in [SOURCE / "README.md", *DOCS.rglob("*.md")]
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    listed = {target for target, _ in links(DOCS / "README.md")}
    assert set(DOCS.glob("*.md")) - listed == {DOCS / "README.md"}
