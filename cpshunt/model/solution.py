"""Reads a draft back from the solver's values."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from attrs import astuple

from cpshunt.model.draft import Coupling, Draft, JobKey, Journey, Leg, Stop, Work
from cpshunt.model.sat.cp import Int, Lit, Terms
from cpshunt.model.situation import Tail
from cpshunt.model.variables import Build, Chain, Job

Option = TypeVar("Option")


class Values:
    """The value of any literal or integer in one solution."""

    def __init__(self, values: Sequence[int]) -> None:
        self._values = values

    def holds(self, lit: Lit) -> bool:
        return bool(self._values[lit]) if lit >= 0 else not self._values[~lit]

    def of(self, value: Int) -> int:
        return value.offset + (self._values[value.var] if value.var >= 0 else 0)

    def total(self, terms: Terms) -> int:
        return sum(weight * (self.holds(v) if isinstance(v, int) else self.of(v)) for v, weight in terms)

    def any_chosen(self, options: Mapping[Option, Lit]) -> Option | None:
        return next((option for option, lit in options.items() if self.holds(lit)), None)

    def chosen(self, options: Mapping[Option, Lit]) -> Option:
        return next(option for option, lit in options.items() if self.holds(lit))


def _work(key: JobKey, job: Job, values: Values) -> Work:
    stop, over = values.any_chosen(job.moves) or (values.chosen(job.stays), None)
    times = values.of(job.start), values.of(job.end)
    return Work(*key, stop, *times, values.chosen(job.facilities), values.any_chosen(job.crews), over)


def _journey(chain: Chain, values: Values) -> Journey:
    holds, of = values.holds, values.of
    stops = [
        Stop(
            track=values.chosen(stay.came.at),
            start=of(stay.came.start),
            standing=of(stay.came.standing),
            ready=of(stay.came.ready),
            end=of(stay.end),
            entry=("A" if holds(stay.came.by_a) else "B") if holds(stay.came.faces) else None,
            exit=("A" if holds(stay.exit_by_a) else "B") if holds(stay.leaves) else None,
            flipped=holds(stay.came.flipped),
            turns=holds(stay.turns),
        )
        for stay in chain.stays
        if holds(stay.on)
    ]
    legs = [
        Leg(values.chosen(move.routes), of(move.start), of(move.end), values.any_chosen(move.drivers))
        for move in chain.moves
        if holds(move.on)
    ]
    works = [_work(key, job, values) for key, job in chain.jobs.items() if holds(job.done)]
    works.sort(key=lambda work: work.start)
    # A block that combines is ready as soon as its own work is done, whenever the solver had it.
    ready = max([stops[-1].ready, *(work.end for work in works)])
    coupled = of(chain.coupled) if isinstance(chain.key, Tail) or holds(chain.splits) else ready
    coupling = None
    if chain.coupling and (staff := values.any_chosen(chain.coupling.people)):
        coupling = Coupling(staff, of(chain.coupling.end))
    return Journey(tuple(stops), tuple(legs), tuple(works), coupled, coupling)


def read_draft(build: Build, values: Values) -> Draft:
    draft, scope = build.draft, build.scope
    journeys = {key: journey for key, journey in draft.journeys.items() if key not in scope.freedom}
    for chain in build.free:
        if values.holds(chain.active):
            new, old = _journey(chain, values), draft.journeys.get(chain.key)
            # A journey that comes back as it was keeps its identity, and with it all that is cached about it.
            journeys[chain.key] = old if old and astuple(old, recurse=False) == astuple(new, recurse=False) else new
    matches = {block: match for block, match in draft.matches.items() if block not in scope.choices}
    for block in scope.choices:
        if (match := values.any_chosen(build.matches.get(block, {}))) is not None:
            matches[block] = match
    delays = draft.held_up | {train: values.of(delay) for train, delay in build.delays.items()}
    parts = journeys, matches, {train: delay for train, delay in delays.items() if delay}
    return draft if parts == (draft.journeys, draft.matches, draft.held_up) else Draft(*parts)
