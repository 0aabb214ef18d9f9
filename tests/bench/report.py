"""Turns findings into Markdown tables, which serve the terminal and docs/performance.md alike."""

import re
import subprocess
from pathlib import Path
from statistics import median

from results import RATE, Figure, Findings


def number(value: float) -> str:
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    if rounded >= 1e6:
        return f"{rounded / 1e6:,g} M"
    return f"{rounded:,g}"


def amount(value: float, unit: str) -> str:
    return number(value) + ("" if unit.startswith(("x", "%")) else " ") + unit


def cells(figure: Figure) -> list[str]:
    low, high = min(figure.samples), max(figure.samples)
    spread = f"{number(low)} to {number(high)}" if len(figure.samples) > 1 else ""
    return [figure.name, amount(median(figure.samples), figure.unit), spread]


def table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in ruled)


def render(findings: Findings) -> str:
    tables = [findings.table] if findings.table else []
    if findings.figures:
        rows = [["measured", "median", "range", "size; durability"]]
        rows += [[*cells(figure), figure.note] for figure in findings.figures]
        noted = any(figure.note for figure in findings.figures)
        tables.append(rows if noted else [row[:-1] for row in rows])
    rows = [["atmost", "median", "range", "target", "result"]]
    for target in findings.targets:
        goal = f"{target.relation} {amount(target.bound, target.figure.unit)}"
        rows.append([*cells(target.figure), goal, "met" if target.met else "**missed**"])
    return "\n".join(map(table, [*tables, rows]))


def plot(sections: dict[str, Findings], path: Path) -> None:
    lines = []
    for section, findings in sections.items():
        rates = [figure for figure in findings.figures if figure.unit == RATE]
        for figure in sorted(rates, key=lambda each: -median(each.samples)):
            values = median(figure.samples), min(figure.samples), max(figure.samples)
            ours = int(figure.name.startswith("atmost"))
            label = f'"{section}: {figure.name}" "{number(values[0])}"'
            lines.append(f"{label} {ours} {' '.join(map(str, values))}\n")
    script = Path(__file__).with_name("throughput.gp").read_text()
    commands = f"$rates << END\n{''.join(lines)}END\n{script}"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(subprocess.check_output(["gnuplot"], input=commands.encode()))


def publish(machine: str, sections: dict[str, Findings], docs: Path) -> None:
    """Replaces what stands between <!-- NAME --> and <!-- end -->, and redraws the plot."""
    blocks = {"machine": machine + "\n", **{name: render(each) for name, each in sections.items()}}
    page = docs / "performance.md"
    page.write_text(
        re.sub(
            r"(<!-- (\w+) -->\n).*?(<!-- end -->)",
            lambda match: f"{match[1]}\n{blocks[match[2]]}\n{match[3]}",
            page.read_text(),
            flags=re.DOTALL,
        )
    )
    plot(sections, docs / "plots" / "throughput.svg")
