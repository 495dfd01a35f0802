"""The world as news comes in piece by piece, without going through it all again whenever some is taken back."""

from collections.abc import Iterable
from contextlib import suppress

from cpshunt.domain.disruption import Disruption, Withdraw
from cpshunt.domain.errors import InputError
from cpshunt.domain.news.ledger import Fate, Ledger
from cpshunt.domain.news.world import World, require_earlier
from cpshunt.domain.scenario import Scenario

STRETCH = 16  # pieces of news from one checkpoint to the next


class Timeline:
    """Keeps the world as it was before each stretch of news.

    When a piece is taken back, the news is taken again from the start of its stretch, until the world is as it was at
    a checkpoint: from there on, later news has left no trace of that piece.
    """

    def __init__(self, scenario: Scenario, disruptions: Iterable[Disruption] = ()) -> None:
        self.ledger = Ledger(disruptions)
        self._checkpoints = [World(scenario)]
        self._world = World(scenario)
        self._outdated = set(range(self._last_stretch + 1))

    @property
    def _last_stretch(self) -> int:
        """The one that the next piece of news falls in."""
        return len(self.ledger.items) // STRETCH

    @property
    def world(self) -> World:
        """After all the news that counts."""
        while self._outdated:
            stretch = min(self._outdated)
            self._outdated.remove(stretch)
            world = self._after(stretch)
            if stretch == self._last_stretch:
                self._world = world
            elif self._checkpoints[stretch + 1 : stretch + 2] != [world]:
                self._checkpoints[stretch + 1 : stretch + 2] = [world]
                self._outdated.add(stretch + 1)
        return self._world

    def world_before(self, item: Disruption) -> World:
        """The world that a piece of news would meet: without the earlier news that it takes the place of."""
        replaced = [number for number in self.ledger.replaced_by(item) if number not in self.ledger.void]
        if not replaced:
            return self.world
        # Any fate will do, since they are put back at once.
        self.ledger.void.update(dict.fromkeys(replaced, Fate("superseded")))
        self._outdate(replaced)
        world = self.world.copy()
        for number in replaced:
            del self.ledger.void[number]
        self._outdate(replaced)
        return world

    def add(self, item: Disruption) -> None:
        """One more piece of news. If it does not fit the world, it is refused and leaves no trace."""
        number = len(self.ledger.items) + 1
        if isinstance(item, Withdraw):  # it needs no world, so that many in a row cost one pass between them
            require_earlier(item, number)
        else:
            self.world_before(item).take(item, number)
        changed = self.ledger.enter(item)
        if changed or number % STRETCH == 0:  # a stretch that is full needs its checkpoint
            self._outdate([*changed, number])

    def amend(self, number: int, item: Disruption) -> None:
        """Put a piece in the place of one that takes back the same news."""
        self.ledger.items[number - 1] = item
        self._outdate([number])

    def _outdate(self, numbers: Iterable[int]) -> None:
        self._outdated.update((number - 1) // STRETCH for number in numbers)

    def _after(self, stretch: int) -> World:
        world, first = self._checkpoints[stretch].copy(), stretch * STRETCH
        for number, item in enumerate(self.ledger.items[first : first + STRETCH], first + 1):
            if number not in self.ledger.void:
                with suppress(InputError):  # it has lapsed with the news that it rested on
                    world.take(item, number)
        return world
