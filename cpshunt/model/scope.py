"""What one run of the model may change. Everything that it does not name is a constant."""

from attrs import Factory, define, frozen

from cpshunt.domain.outage import NEVER
from cpshunt.model.draft import Draft, Match
from cpshunt.model.situation import Block, Key, PastMove
from cpshunt.routing.catalogue import Route


@frozen
class Freedom:
    """The choices of one journey."""

    origins: frozenset[str]
    layers: tuple[tuple[Route, ...], ...]  # the candidates for its first move, its second, and so on
    ends: tuple[frozenset[str], ...]  # where it may end after no move, after one, and so on
    radius: int | None = None  # how far its times may slide from the draft's; None is anywhere
    lateness: int = 0  # how late its arrival or departure may be made
    unit_by_unit: bool = False  # its units may get their tasks one at a time, even if it is a tail
    settled: int = 0  # so many of its first moves keep their routes, and only slide
    settled_radius: int = 0

    def radius_at(self, stop: int | None) -> int | None:
        """For a time at one of the draft's stops."""
        return self.settled_radius if stop is not None and stop < self.settled else self.radius


@define
class Scope:
    """The free journeys and matches of one run, and the extra prices that steer it."""

    freedom: dict[Key, Freedom] = Factory(dict)
    choices: dict[Block, list[Match]] = Factory(dict)  # blocks whose match is open; others keep the draft's
    stages: set[Key] = Factory(set)  # the free journeys that are stages, where the draft does not have them so
    dissolved: set[Key] = Factory(set)  # stages of the draft that go
    shared_gates: bool = False  # trains may stand together on a track where nobody may wait
    optional_sources: set[str] = Factory(set)  # arrivals that may be turned away
    optional_sinks: set[str] = Factory(set)  # sinks that may go unserved
    passing: set[str] = Factory(set)  # passing trains whose delay is open
    baseline: Draft | None = None  # changes from it are priced
    handed_out_until: int = NEVER  # changes to later orders are weighed against work
    given: frozenset[tuple[str, int]] = frozenset()  # the track and start of the baseline's orders that are to stand
    task_starts: dict[tuple[str, str], int] = Factory(dict)  # in the plan under repair, by unit and kind
    urgency: dict[str, int] = Factory(dict)  # multiplies the concessions of a source or sink
    overdue: dict[str, int] = Factory(dict)  # how late a departure may leave before any `lateness` is added
    foreseen: dict[tuple[Block, Match], int] = Factory(dict)  # what a deferred block is expected to concede
    reserved: list[PastMove] = Factory(list)  # room kept for deferred trains to come and go
    wander: bool = False  # among equally good journeys, prefer others than the draft's
    steer: bool = False  # leave room for other trains, and spend no effort on robustness
