"""The tasks of invented units: those of a train or a unit of the example, or else one from the profile."""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

from cpshunt.domain.stock import Task, UnitType
from cpshunt.study.generators.fit import Fit
from cpshunt.study.generators.profile import Profile

Tasks = tuple[Task, ...]
Card = TypeVar("Card")


class TaskDealer:
    """It deals the example out like a pack of cards, so that a rare task stays rare in every night."""

    def __init__(self, profile: Profile, fit: Fit, random: Random) -> None:
        self.profile, self.fit, self.random = profile, fit, random
        self._packs: dict[object, list[int]] = {}

    def _next_card(self, pack: object, cards: Sequence[Card]) -> Card:
        if not self._packs.get(pack):
            self._packs[pack] = self.random.sample(range(len(cards)), len(cards))
        return cards[self._packs[pack].pop()]

    def _possible(self, tasks: Tasks, types: Sequence[UnitType]) -> Tasks:
        consist = self.fit.consist(types)
        return tuple(task for task in tasks if self.fit.serves(consist, task.kind))

    def _for_unit(self, kind: UnitType, train: Sequence[UnitType]) -> Tasks:
        units = [unit for example in self.profile.examples for unit in example if unit.tasks]
        alike = [unit for unit in units if unit.type == kind.name] or units
        if alike and (tasks := self._possible(self._next_card(kind.name, alike).tasks, train)):
            return tasks
        menu = self._possible(self.profile.tasks, train)
        return (self.random.choice(menu),) if menu else ()

    def deal(self, types: Sequence[UnitType], wanted: Sequence[bool], *, whole: bool) -> list[Tasks]:
        """For each unit of a train that is `wanted` to have any.

        A `whole` train gets none for which it must be split, unless such a train has them in the example.
        """
        names = tuple(kind.name for kind in types)
        alike = [train for train in self.profile.examples if tuple(unit.type for unit in train) == names]
        example = self._next_card(names, alike) if alike else None
        dealt: list[Tasks] = []
        for place, kind in enumerate(types):
            tasks: Tasks = ()
            if wanted[place]:
                tasks = self._possible(example[place].tasks, [kind]) if example else ()
                tasks = tasks or self._for_unit(kind, types if whole else [kind])
            dealt.append(tasks)
        return dealt
