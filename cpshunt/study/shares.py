"""How far a count of runs can be trusted."""

from collections.abc import Callable, Iterable, Sequence
from math import sqrt

from attrs import frozen

from cpshunt.study.journal import Outcome

Z_95 = 1.959964


@frozen
class Share:
    """A number of runs out of a total."""

    count: int
    runs: int

    @property
    def value(self) -> float:
        return self.count / self.runs if self.runs else 0.0

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % score interval, which stays honest at none and at all."""
        middle = self.count + Z_95**2 / 2
        half = Z_95 * sqrt(self.count * (1 - self.value) + Z_95**2 / 4)
        scale = self.runs + Z_95**2
        return max(0.0, (middle - half) / scale), min(1.0, (middle + half) / scale)


@frozen
class Comparison:
    """The runs in which something did better, and worse, than its rival did on the same draw."""

    better: int
    worse: int

    @property
    def p_value(self) -> float:
        """The exact two-sided sign test: how often chance alone gives so uneven a split."""
        runs = self.better + self.worse
        term = tail = 1
        for count in range(min(self.better, self.worse)):
            term = term * (runs - count) // (count + 1)
            tail += term
        return min(1.0, 2 * tail / (1 << runs))


def compare_by(
    ours: Iterable[Outcome | None], theirs: Iterable[Outcome | None], harm: Callable[[Outcome], tuple[int, ...] | None]
) -> Comparison:
    """Run by run, the less `harm` the better. A pair says nothing unless the harm of both is known."""
    pairs = [(harm(one), harm(other)) for one, other in zip(ours, theirs, strict=True) if one and other]
    known = [(one, other) for one, other in pairs if one is not None and other is not None]
    return Comparison(sum(one < other for one, other in known), sum(one > other for one, other in known))


def compare(ours: Iterable[Outcome | None], theirs: Iterable[Outcome | None], ranking: Sequence[str]) -> Comparison:
    """By a ranking of verdicts from best to worst. A pair with any other verdict says nothing."""
    places = {verdict: (place,) for place, verdict in enumerate(ranking)}
    return compare_by(ours, theirs, lambda outcome: places.get(outcome["outcome"]))
