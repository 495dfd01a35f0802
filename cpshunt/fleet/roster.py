"""Which unit takes which duty: a first choice in time order, and a local search that exchanges duties between units."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from random import Random

from cpshunt.domain.clock import DAY
from cpshunt.fleet.duties import Call, Duty, Member
from cpshunt.fleet.rotations import Pricing, Rotation, crowding
from cpshunt.stopping import heed_the_limit

Change = Mapping[Member, Sequence[Duty]]  # other duties for some units
SOON_SHARE = 0.7  # of the steps, which go to the duties of the first two days
TROUBLE_SHARE = 0.3  # and which go to a duty that has no unit or does harm, while there is one
WHOLE_TRAIN_SHARE = 0.5


def first_after(duties: Sequence[Duty], time: int) -> int:
    return bisect_left(duties, time, key=lambda duty: duty.leaves)


class Roster:
    """Every unit has a rotation at all times. A duty may have no unit."""

    def __init__(self, pricing: Pricing, members: Sequence[Member], duties: Sequence[Duty], tonight: int) -> None:
        """Couplings count for the duties before `tonight`: the yard will choose its own on later nights."""
        self.pricing, self.duties = pricing, duties
        self.rotations: dict[Member, Rotation] = {}
        self.holder: dict[Duty, Member] = {}
        self.taker: dict[Duty, Call] = {}
        self.of_type: defaultdict[str, list[Member]] = defaultdict(list)
        self.trains: defaultdict[tuple[str, bool], list[Duty]] = defaultdict(list)
        self._wanting: defaultdict[str, list[Duty]] = defaultdict(list)  # by type
        for member in members:
            self.of_type[member.type].append(member)
            idle = pricing.rotation(member, ())
            assert idle is not None
            self._enter(member, idle)
        for duty in duties:
            self.trains[duty.place.train, duty.place.closing].append(duty)
            self._wanting[duty.slot.type].append(duty)
        self._couples = {
            duty: [pair for pair in pairwise(self.train_of(duty)) if duty in pair]
            for duty in duties
            if duty.leaves < tonight
        }

    def train_of(self, duty: Duty) -> list[Duty]:
        return self.trains[duty.place.train, duty.place.closing]

    @property
    def troubled(self) -> list[Duty]:
        """The duties that have no unit, whose unit comes to harm, or whose train lacks a unit that is pinned to it."""

        def lacks_a_pinned_unit(duty: Duty) -> bool:
            return not duty.pinned <= {self.holder[own].id for own in self.train_of(duty) if own in self.holder}

        return [
            duty
            for duty in self.duties
            if duty not in self.holder
            or self.rotations[self.holder[duty]].harm
            or (duty.pinned and lacks_a_pinned_unit(duty))
        ]

    def _enter(self, member: Member, rotation: Rotation) -> float:
        """Returns what it adds to the price of the whole."""
        self.rotations[member] = rotation
        for duty in rotation.duties:
            self.holder[duty] = member
        for stay in rotation.stays:
            if stay.duty and stay.call:
                self.taker[stay.duty] = stay.call
        return rotation.price + self._load(rotation, 1)

    def _withdraw(self, member: Member) -> float:
        rotation = self.rotations[member]
        for duty in rotation.duties:
            del self.holder[duty]
            self.taker.pop(duty, None)
        return self._load(rotation, -1) - rotation.price

    def _load(self, rotation: Rotation, sign: int) -> float:
        loads, price = self.pricing.loads, 0.0
        for job in rotation.jobs:
            before = loads[job.chance.workshop]
            loads[job.chance.workshop] = before + sign * job.chance.share
            price += crowding(loads[job.chance.workshop]) - crowding(before)
        return price

    def _couplings(self, pairs: Iterable[tuple[Duty, Duty]]) -> int:
        calls = ((self.taker.get(one), self.taker.get(other)) for one, other in pairs)
        return sum(one is not None and other is not None and one.train is not other.train for one, other in calls)

    def attempt(self, change: Change, *, at_most: float = 1e-6) -> float | None:
        """Make a change unless it costs more than `at_most`. Returns its price, or None if it cannot be run."""
        old = {member: self.rotations[member] for member in change}
        touched = (duty for member in change for duty in (*old[member].duties, *change[member]))
        pairs = {pair for duty in touched for pair in self._couples.get(duty, ())}
        couplings, entered = self._couplings(pairs), []
        price = sum(map(self._withdraw, change))
        for member, duties in change.items():
            if (rotation := self.pricing.rotation(member, duties)) is None:
                break
            price += self._enter(member, rotation)
            entered.append(member)
        price += self.pricing.wishes.coupling * (self._couplings(pairs) - couplings)
        if len(entered) < len(change) or price > at_most:
            for member in entered:
                self._withdraw(member)
            for member, rotation in old.items():
                self._enter(member, rotation)
        return price if len(entered) == len(change) else None

    def fill(self) -> None:
        """Each duty gets the visit that it had, if it can, and else the unit that it suits best."""
        takers = self.pricing.wishes.takers
        spoken_for = set(takers.values())
        on_visit = {call.visit: member for member in self.rotations for call in member.calls}
        chosen: dict[Member, list[Duty]] = {member: [] for member in self.rotations}
        for duty in self.duties:
            member = on_visit.get(takers.get(duty.place, ""))
            if member is None or member.type != duty.slot.type or not self._extends(member, chosen[member], duty):
                for waiting, duties in chosen.items():
                    if len(duties) > len(self.rotations[waiting].duties):
                        self.attempt({waiting: duties}, at_most=float("inf"))
                member = self._best_for(duty, spoken_for)
            if member:
                chosen[member].append(duty)
                on_visit |= {duty.returns.visit: member} if duty.returns else {}
        for member, duties in chosen.items():
            self.attempt({member: duties}, at_most=float("inf"))

    def _extends(self, member: Member, duties: list[Duty], duty: Duty) -> bool:
        return self.pricing.stays(member, (*duties, duty)) is not None

    def _best_for(self, duty: Duty, spoken_for: set[str]) -> Member | None:
        offers = []
        for number, member in enumerate(self.of_type[duty.slot.type]):
            duties = (*self.rotations[member].duties, duty)
            if (course := self.pricing.stays(member, duties)) is None:
                continue
            price = self.attempt({member: duties}, at_most=-float("inf"))
            call = course[0][-1].call if not duty.place.closing else None
            if price is not None and price < 0:
                offers.append((call is not None and call.visit in spoken_for, price, number, member))
        return min(offers)[-1] if offers else None

    def improve(self, steps: int, random: Random) -> None:
        """Any change that costs nothing is taken, so that the search drifts across its many ties."""
        duties = self.duties
        soon = duties[: first_after(duties, duties[0].leaves + 2 * DAY - DAY // 2)] if duties else ()
        troubled: list[Duty] = []
        for step in range(steps if duties else 0):
            heed_the_limit()
            troubled = self.troubled if step % 20 == 0 else troubled
            if troubled and random.random() < TROUBLE_SHARE:
                duty = random.choice(troubled)
            else:
                duty = random.choice(soon if random.random() < SOON_SHARE else duties)
            if change := self._exchange(duty, random) if duty in self.holder else self._cover(duty, random):
                self.attempt(change)

    def _cover(self, duty: Duty, random: Random) -> Change:
        """A unit takes the duty beside its own, or in place of the one before or after it."""
        if not self.of_type[duty.slot.type]:
            return {}
        member = random.choice(self.of_type[duty.slot.type])
        own = self.rotations[member].duties
        at = first_after(own, duty.leaves)
        before, after = random.choice(((at, at), (at, at), (at, at + 1), (max(0, at - 1), at)))
        return {member: (*own[:before], duty, *own[after:])}

    def _exchange(self, duty: Duty, random: Random) -> Change:
        member, roll = self.holder[duty], random.random()
        own = self.rotations[member].duties
        at = own.index(duty)
        if roll < 0.05:
            return {member: (*own[:at], *own[at + 1 :])}
        if roll < 0.2:
            other = random.choice(self.of_type[member.type])
            theirs = self.rotations[other].duties
            cut = first_after(theirs, duty.leaves)
            if other is member or random.random() < 0.5:
                return (
                    {} if other is member else {member: (*own[:at], *theirs[cut:]), other: (*theirs[:cut], *own[at:])}
                )
            return {member: (*own[:at], *own[at + 1 :]), other: (*theirs[:cut], duty, *theirs[cut:])}
        alike = self._wanting[member.type]
        rival = random.choice(
            alike[first_after(alike, duty.leaves - DAY // 2) : first_after(alike, duty.leaves + DAY // 2)]
        )
        pairs, trains = [(duty, rival)], (self.train_of(duty), self.train_of(rival))
        if len(trains[0]) == len(trains[1]) and random.random() < WHOLE_TRAIN_SHARE:
            pairs = list(zip(*trains, strict=True))
        return self._swapped(pairs, for_good=random.random() < 0.7)

    def _swapped(self, pairs: Iterable[tuple[Duty, Duty]], *, for_good: bool) -> Change:
        """The units of each pair of duties change places, `for_good` or only for these."""
        change: dict[Member, Sequence[Duty]] = {}
        for one, other in pairs:
            first, second = self.holder.get(one), self.holder.get(other)
            if first is None or second is None or first is second or first.type != second.type:
                return {}
            if first in change or second in change:
                return {}
            own, theirs = self.rotations[first].duties, self.rotations[second].duties
            at, to = own.index(one), theirs.index(other)
            rests = (theirs[to + 1 :], own[at + 1 :]) if for_good else (own[at + 1 :], theirs[to + 1 :])
            change[first], change[second] = (*own[:at], other, *rests[0]), (*theirs[:to], one, *rests[1])
        return change
