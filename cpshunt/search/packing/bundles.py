"""Trains that stand on one siding from their arrival to their departure."""

from collections.abc import Iterable, Iterator
from itertools import product

from attrs import Factory, define

from cpshunt.domain.outage import NEVER
from cpshunt.search.packing.itineraries import Place
from cpshunt.search.packing.trains import Mask, Train

Option = tuple[Place, list[Mask]]  # with the itineraries that are open to each train


@define(eq=False)
class Bundle:
    """Arrivals and the departures that their units make up, in order of time. A frozen one has no trains."""

    trains: list[Train]
    length: int
    span: tuple[int, int]
    rest: tuple[int, int]  # when all of it stands still, so that others may stand in front
    weight: float = NEVER  # how much it costs to put it out
    place: Place | None = None
    itineraries: list[int] = Factory(list)
    known: "list[Option] | None" = None  # all of its options, once they have been listed

    @classmethod
    def of(cls, trains: list[Train], gap: int, weight: float = 0) -> "Bundle":
        trains = sorted(trains, key=lambda train: train.time)
        coming, going = ([train for train in trains if train.inward == inward] for inward in (True, False))
        units = [sum(len(train.kind[1]) for train in some) for some in (coming, going)]
        length = sum(train.consist.length for train in coming) + gap * units[0]
        end = trains[-1].time if units[0] == units[1] else NEVER
        return cls(trains, length, (trains[0].time, end), (coming[-1].time, going[0].time if going else end), weight)

    def nests_with(self, other: "Bundle") -> bool:
        """Last in, first out."""
        pairs = (self, other), (other, self)
        return any(one.rest[0] < front.span[0] and front.span[1] < one.rest[1] for one, front in pairs)

    def _works_with(self, stocks: Iterable[str]) -> bool:
        """Whether every departure finds its units outermost, and in its order."""
        row = ""
        for train, stock in zip(self.trains, stocks, strict=True):
            if not train.inward and row[-len(stock) :] != stock:
                return False
            row = row + stock if train.inward else row[: -len(stock)]
        return True

    def options(self, places: Iterable[Place]) -> Iterator[Option]:
        for place in places:
            for choice in product(*(train.places.get(place, {}).items() for train in self.trains)):
                if self._works_with(stock for stock, _ in choice):
                    yield place, [mask for _, mask in choice]

    def after(self, itineraries: list[int], train: Train, mask: Mask) -> Mask:
        """Of a train's itineraries, those that go with the itineraries of the trains before it."""
        for earlier, number in zip(self.trains, itineraries, strict=False):
            if train.first < earlier.last:
                mask &= ~train.clashing(earlier, number)
            ready = earlier.itineraries[number].end + earlier.needs + train.needs
            if earlier.inward and not train.inward and train.first <= ready:
                mask &= sum(1 << number for number, later in enumerate(train.itineraries) if later.start > ready)
        return mask
