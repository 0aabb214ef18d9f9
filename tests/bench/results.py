"""What a section of the benchmarks finds, in a form that is stored as JSON."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import Any, TypeVar

Item = TypeVar("Item")
RATE = "jobs/s"


@dataclasses.dataclass
class Figure:
    """One sample from each round."""

    name: str
    unit: str
    samples: list[float]
    note: str = ""

    def over(self, other: "Figure", name: str) -> "Figure":
        """Round by round, so that a slow spell of the machine falls on both sides."""
        return Figure(name, "x", [a / b for a, b in zip(self.samples, other.samples, strict=True)])


@dataclasses.dataclass
class Target:
    figure: Figure
    relation: str
    bound: float

    @property
    def met(self) -> bool:
        value = median(self.figure.samples)
        return {
            "at least": value >= self.bound,
            "over": value > self.bound,
            "at most": value <= self.bound,
            "under": value < self.bound,
        }[self.relation]


@dataclasses.dataclass
class Findings:
    figures: list[Figure] = dataclasses.field(default_factory=list)
    targets: list[Target] = dataclasses.field(default_factory=list)
    table: list[list[str]] = dataclasses.field(default_factory=list)  # the first row is its head

    def aim(self, figure: Figure, relation: str, bound: float) -> None:
        self.targets.append(Target(figure, relation, bound))

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Findings":
        targets = [
            Target(Figure(**target["figure"]), target["relation"], target["bound"])
            for target in stored["targets"]
        ]
        return Findings([Figure(**each) for each in stored["figures"]], targets, stored["table"])


def interleaved(items: Sequence[Item], rounds: int) -> Iterator[Item]:
    """Every item once a round. The order turns round each time, so that none always goes first."""
    for number in range(rounds):
        yield from reversed(items) if number % 2 else items


def fastest(figures: Sequence[Figure]) -> Figure:
    return max(figures, key=lambda figure: median(figure.samples))


def compare(
    measure: Callable[[Item], float], items: Sequence[Item], rounds: int
) -> list[list[float]]:
    """The samples of each item, from interleaved rounds."""
    samples: list[list[float]] = [[] for _ in items]
    for index in interleaved(range(len(items)), rounds):
        samples[index].append(measure(items[index]))
    return samples
