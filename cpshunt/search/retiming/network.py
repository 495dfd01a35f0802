"""A temporal network: how far groups of orders may shift in time, together or one group alone."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from attrs import Factory, define

from cpshunt.domain.outage import NEVER
from cpshunt.model.sat.linear import Steps
from cpshunt.resources.holds import Use
from cpshunt.resources.windows import Window, Windows, full_periods, without
from cpshunt.stopping import heed_the_limit

FIXED = 0  # the group of all that keeps its time


class Moment(NamedTuple):
    """A time in the plan as it came, which shifts with a group."""

    group: int
    time: int

    def plus(self, seconds: int) -> "Moment":
        return Moment(self.group, self.time + seconds)


class Link(NamedTuple):
    """`before` is not later than `after`. Slack between them earns the `rewards`."""

    before: Moment
    after: Moment
    rewards: Steps = ()


class Claim(NamedTuple):
    """A use of a resource. Claims of the same `use` may overlap; those without one may not."""

    start: Moment
    end: Moment
    use: Use | None = None
    origin: str = ""  # where a driver starts and ends
    destination: str = ""


@define(eq=False)
class Resource:
    """A part, a person, a facility or an empty track. The order of its claims may change."""

    claims: list[Claim]
    rewards: Steps = ()  # for slack between two claims
    capacity: int = 1
    walk: Callable[[str, str], int] | None = None
    margin: int = 0  # slack that is kept wherever there is that much

    def gap(self, first: Claim, second: Claim) -> int:
        return self.walk(first.destination, second.origin) if self.walk else 0


def _are_rivals(use: Use | None, other: Use | None) -> bool:
    return use is None or use != other


@define
class Network:
    """The present `shifts` always satisfy it. What breaks a rule already, as a fact or a concession may, stays put."""

    shifts: list[int]  # by group
    links: list[Link] = Factory(list)
    barred: defaultdict[int, Windows] = Factory(lambda: defaultdict(list))  # shifts
    resources: list[Resource] = Factory(list)
    _links_of: defaultdict[int, list[Link]] = Factory(lambda: defaultdict(list))
    _claims_of: defaultdict[int, list[tuple[Resource, Claim]]] = Factory(lambda: defaultdict(list))

    def at(self, moment: Moment) -> int:
        return moment.time + self.shifts[moment.group]

    def link(self, before: Moment, after: Moment, rewards: Steps = ()) -> None:
        if before.group != after.group:
            link = Link(before.plus(min(0, after.time - before.time)), after, rewards)
            self.links.append(link)
            self._links_of[before.group].append(link)
            self._links_of[after.group].append(link)

    def keep(self, before: Moment, after: Moment) -> None:
        """A link, if it holds at present."""
        if before.time <= after.time:
            self.link(before, after)

    def bar(self, moment: Moment, first: int, last: int) -> None:
        """A moment lies neither at these times nor between them."""
        if moment.group != FIXED:
            self.barred[moment.group].append((first - moment.time, last - moment.time))

    def add(self, resource: Resource) -> None:
        heed_the_limit()
        groups = [({claim.start.group, claim.end.group} - {FIXED}, claim) for claim in resource.claims]
        if len(groups) > resource.capacity and any(own for own, _ in groups):
            self.resources.append(resource)
            for own, claim in groups:
                for group in own:
                    self._claims_of[group].append((resource, claim))

    def links_of(self, group: int) -> list[Link]:
        return self._links_of[group]

    def bounds(self, group: int) -> Window:
        """The least and greatest shift that its links allow, if no other group moves."""
        links = self._links_of[group]
        return (
            max(self.at(link.before) - link.after.time for link in links if link.after.group == group),
            min(self.at(link.after) - link.before.time for link in links if link.before.group == group),
        )

    def room(self, group: int, margin: int = 0) -> Windows:
        """The shifts that a group may take if no other moves, keeping a `margin` from the claims of others."""
        heed_the_limit()
        least, most = self.bounds(group)
        barred = list(self.barred[group])
        for resource, claim in self._claims_of[group] if least < most else ():
            barred += self._clashes(group, resource, claim, max(resource.margin, margin if resource.rewards else 0))
        return without(least, most, (window for window in barred if window[0] <= most and least <= window[1]))

    def _clashes(self, group: int, resource: Resource, claim: Claim, margin: int) -> Iterator[Window]:
        others = [
            other
            for other in resource.claims
            if group not in (other.start.group, other.end.group) and _are_rivals(claim.use, other.use)
        ]
        taken = [(self.at(other.start), self.at(other.end)) for other in others]
        if resource.walk:
            taken = [
                (start - resource.gap(claim, other), end + resource.gap(other, claim))
                for (start, end), other in zip(taken, others, strict=True)
            ]
        for start, end in taken if resource.capacity == 1 else full_periods(taken, resource.capacity):
            # A stay may have only one of its ends in the group.
            if claim.end.group != group and self.at(claim.end) <= start:
                continue
            if claim.start.group != group and end <= self.at(claim.start):
                continue
            yield (
                start - margin - claim.end.time + 1 if claim.end.group == group else -NEVER,
                end + margin - claim.start.time - 1 if claim.start.group == group else NEVER,
            )

    def in_sequence(self) -> list[Link]:
        """Links that keep every rule, with the users of each resource in their present order."""
        links = list(self.links)
        for group, windows in self.barred.items():
            shift, zero = self.shifts[group], Moment(group, 0)
            after = max((min(last + 1, shift) for first, last in windows if first <= shift), default=None)
            before = min((max(first - 1, shift) for first, last in windows if shift <= last), default=None)
            links += [] if after is None else [Link(Moment(FIXED, after), zero)]
            links += [] if before is None else [Link(zero, Moment(FIXED, before))]
        for resource in self.resources:
            for first, second in self._neighbours(resource):
                links += self._in_turn(resource, first, second)
        return [link for link in links if link.before.group != link.after.group]

    def _in_turn(self, resource: Resource, first: Claim, second: Claim) -> Iterator[Link]:
        free = first.end.plus(resource.gap(first, second))
        slack = self.at(second.start) - self.at(free)
        if slack >= 0:
            yield Link(free, second.start, resource.rewards)
        if slack >= resource.margin > 0:
            yield Link(free.plus(resource.margin), second.start)
        for moment in (first.start, first.end, second.start, second.end) if slack < 0 else ():
            present = Moment(FIXED, self.at(moment))
            yield from (Link(moment, present), Link(present, moment))

    def _neighbours(self, resource: Resource) -> Iterable[tuple[Claim, Claim]]:
        """Each claim with the rival that ends last before it, and with the next."""
        claims = sorted(resource.claims, key=lambda claim: (self.at(claim.start), self.at(claim.end)))
        pairs = []
        if resource.capacity > 1:
            places: list[Claim] = []
            for claim in claims:
                if len(places) == resource.capacity:
                    places.sort(key=lambda other: self.at(other.end))
                    pairs.append((places.pop(0), claim))
                places.append(claim)
            return pairs
        last: dict[Use | None, Claim] = {}
        for claim in claims:
            pairs += [(other, claim) for use, other in last.items() if _are_rivals(claim.use, use)]
            last[claim.use] = max(claim, last.get(claim.use, claim), key=lambda other: self.at(other.end))
        following: dict[Use | None, Claim] = {}
        for claim in reversed(claims):
            pairs += [(claim, other) for use, other in following.items() if _are_rivals(claim.use, use)]
            following[claim.use] = claim
        return dict.fromkeys(pairs)
