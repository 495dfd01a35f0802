"""What drivers must do in any clean plan, and the proof that some drivers cannot do it all.

Nobody may wait on a gate, so each train there has a move whose time is all but fixed. The yard is taken to be empty.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import combinations, pairwise

import networkx as nx
from attrs import evolve, frozen

from cpshunt.domain.outage import NEVER
from cpshunt.domain.staff import Driver, floating_breaks, stints
from cpshunt.domain.yard import ENDS, Yard
from cpshunt.model.sat.cp import Lit, Model, constant
from cpshunt.model.situation import Sink, Source
from cpshunt.proofs.conditions.case import Case, Cause, Demand, joined, train_demand, train_text
from cpshunt.proofs.conditions.errands import breaks_to_come
from cpshunt.proofs.conditions.shrink import needed
from cpshunt.proofs.relaxation.gates import GateTrips
from cpshunt.proofs.relaxation.network import Way, network_of
from cpshunt.proofs.relaxation.waiting import longest_wait
from cpshunt.proofs.screening import can_be_argued
from cpshunt.search.budget import Budget
from cpshunt.stopping import heed_the_limit

TOO_FEW_DRIVERS = "too-few-drivers"
WORK = 0.5  # for one proof


@frozen
class Job:
    """The move that takes a train off its first track, or brings it onto its last.

    The one starts, and the other ends, between `earliest` and `latest`.
    """

    train: Source | Sink
    track: str
    earliest: int
    latest: int
    alone: bool  # no other train can be coupled to it for the move
    demands: tuple[Demand, ...]  # those that make it necessary

    @property
    def fetches(self) -> bool:
        return isinstance(self.train, Sink)


@lru_cache(maxsize=4)
def _transit(yard: Yard) -> Mapping[str, Mapping[str, float]]:
    """From track to track, on foot or by driving a train that happens to go that way."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_weighted_edges_from((one, other, yard.walk(one, other)) for one in yard.track for other in yard.track)
    network = network_of(yard, frozenset())
    for way in (way for track in yard.track for way in network.ways_into(track)):
        edge = graph.edges[way.origin, way.destination]
        edge["weight"] = min(edge["weight"], way.run_time)
    return nx.floyd_warshall(graph)


class Driving:
    """The jobs of a night, and the least time that a driver needs from one to the next."""

    def __init__(self, case: Case) -> None:
        self.case, self.situation, self.world, self.gates = case, case.situation, case.world, GateTrips(case.situation)
        self._lags: dict[tuple[str, bool, str, bool], int] = {}

    def _ways(self, job: Job) -> Sequence[Way]:
        network = self.gates.network
        if job.fetches:
            return network.ways_into(job.track)
        return [way for end in ENDS for way in network.ways_from(job.track, end)]

    def _shortest(self, job: Job) -> int:
        return max(1, min((way.run_time for way in self._ways(job)), default=1))

    def _around(self, job: Job) -> tuple[int, int]:
        """How long its driver is busy before its moment, and after it."""
        return (self._shortest(job), 0) if job.fetches else (0, self._shortest(job))

    def _may_stay(self, source: Source, sink: Sink) -> bool:
        """Whether units could be in a departure without leaving the track on which they start."""
        if source.track != sink.track or sink.time < source.time:
            return False
        if source not in self.gates.coming or not sink.departure:
            return True
        turning = self.situation.consist(source.whole).reversal_time
        return sink.time - source.time <= longest_wait(self.world, turning, source.arrival, sink.departure)

    def _why_it_must_leave(self, source: Source) -> tuple[Demand, ...] | None:
        """None if it could stay on its first track."""
        situation, comes = self.situation, (train_demand(source),) if source.arrival else ()
        may_stay = any(self._may_stay(source, sink) for sink in situation.sinks.values())
        if not may_stay and not self.world.yard.track[source.track].parking:
            return comes
        for unit in source.units:
            for task in self.case.tasks(unit):
                if source.track not in situation.tracks_for.get(task.kind, ()):
                    return *comes, Demand("task", unit, task.kind)
        return None

    @cached_property
    def jobs(self) -> list[Job]:
        """There are none where the argument fails.

        A train that is sighted elsewhere gets there without a move. One that is overdue may come at any time. A driver
        who is reversing when news comes makes the move that follows, on duty or not.
        """
        reversing = any(reversal.end >= self.situation.now for reversal in self.situation.reversals)
        return [] if not can_be_argued(self.case) or self.case.has_overdue_trains or reversing else list(self._jobs())

    def _jobs(self) -> Iterator[Job]:
        world, gates, sources = self.world, self.gates, self.situation.sources.values()
        for source in self.case.present:
            if (demands := self._why_it_must_leave(source)) is not None:
                wait = gates.coming.get(source, NEVER)
                yield Job(source, source.track, source.time, min(world.end, source.time + wait), wait < NEVER, demands)
        for sink in self.case.sinks:
            if sink.track and not any(self._may_stay(source, sink) for source in sources):
                wait = gates.going.get(sink, NEVER)
                earliest = max(world.start, sink.time - wait)
                yield Job(sink, sink.track, earliest, sink.time, wait < NEVER, (train_demand(sink),))

    def _lag(self, first: Job, then: Job) -> int:
        """The least time from the moment of one job to that of another, for one driver."""
        key = first.track, first.fetches, then.track, then.fetches
        if key not in self._lags:
            ends = [(first.track, 0)] if first.fetches else [(w.destination, w.run_time) for w in self._ways(first)]
            starts = [(w.origin, w.run_time) for w in self._ways(then)] if then.fetches else [(then.track, 0)]
            transit = _transit(self.world.yard)
            lags = [out + int(transit[here][there]) + back for here, out in ends for there, back in starts]
            if then.fetches and not first.fetches:  # one move may do both
                lags += [way.run_time for way in self._ways(first) if way.destination == then.track]
            self._lags[key] = min(lags, default=0)
        return self._lags[key]

    def _clash(self, one: Job, other: Job) -> bool:
        """Whether there are times at which one driver could not do both."""
        heed_the_limit()
        if not (one.alone and other.alone):
            return False
        return all(a.latest + self._lag(a, b) > b.earliest for a, b in ((one, other), (other, one)))

    @cached_property
    def _clashes(self) -> list[tuple[int, int]]:
        return [(i, j) for (i, one), (j, other) in combinations(enumerate(self.jobs), 2) if self._clash(one, other)]

    def _groups(self, drivers: Sequence[Driver]) -> list[list[Job]]:
        """Jobs that compete for drivers, with each other or with a floating break, in time order."""
        graph: nx.Graph[int] = nx.empty_graph(len(self.jobs))
        graph.add_edges_from(self._clashes)
        for pause in (pause for driver in drivers for pause in breaks_to_come(self.situation, driver)):
            first, last = pause.starts[0][0], pause.last + pause.length
            near = (i for i, job in enumerate(self.jobs) if job.alone and first <= job.latest and job.earliest <= last)
            graph.add_edges_from(pairwise(near))
        groups = ([self.jobs[place] for place in sorted(group)] for group in nx.connected_components(graph))
        return sorted(groups, key=lambda group: min(job.earliest for job in group))

    def _may_drive(self, job: Job, driver: Driver) -> bool:
        """A train that can split or combine where it stands may be moved in portions, of which one will do."""
        types = self.situation.consist(job.train.whole).types
        return driver.may_drive(types) if job.alone else any(driver.may_drive([kind]) for kind in types)

    def _moments(self, job: Job, driver: Driver) -> list[tuple[int, int]]:
        """The first and last moments at which a driver is on duty for the whole move."""
        if not self._may_drive(job, driver):
            return []
        before, after = self._around(job)
        duty = stints(driver.on_duty(self.world.horizon))
        spans = ((max(job.earliest, stint.start + before), min(job.latest, stint.end - after)) for stint in duty)
        return [(first, last) for first, last in spans if first <= last]

    def _cannot_be_done(self, jobs: Sequence[Job], drivers: Sequence[Driver], budget: Budget) -> bool:
        model = Model()
        moment = {job: model.new_int(job.earliest, job.latest) for job in jobs}
        drives: dict[tuple[Job, Driver], Lit] = {}
        for job in jobs:
            for driver in drivers:
                options = {model.new_bool(): span for span in self._moments(job, driver)}
                for chosen, (first, last) in options.items():
                    model.require_le(constant(first), moment[job], chosen)
                    model.require_le(moment[job], constant(last), chosen)
                drives[job, driver] = model.any_of(options)
            model.clause(*(drives[job, driver] for driver in drivers))
        for one, other in combinations(jobs, 2):
            if self._clash(one, other):
                orders = [model.le(moment[a].plus(self._lag(a, b)), moment[b]) for a, b in ((one, other), (other, one))]
                for driver in drivers:
                    model.clause(~drives[one, driver], ~drives[other, driver], *orders)
        breaks = [(driver, pause) for driver in drivers for pause in breaks_to_come(self.situation, driver)]
        for driver, pause in breaks:
            begins = model.new_int(pause.starts[0][0], pause.last)
            for job in jobs:
                before, after = self._around(job)
                done_by_then = model.le(moment[job].plus(after), begins)
                model.clause(
                    ~drives[job, driver], done_by_then, model.le(begins.plus(pause.length + before), moment[job])
                )
        if model.contradictory or (len(jobs) == 1 and not breaks):
            return model.contradictory
        return budget.solve(model, work=WORK).status == "infeasible"

    def shortages(self, drivers: Sequence[Driver], budget: Budget) -> Iterator[Cause]:
        """Each proves that these drivers have no clean plan."""
        for group in self._groups(drivers):
            if self._cannot_be_done(group, drivers, budget):
                jobs = needed(group, lambda rest: bool(rest) and self._cannot_be_done(rest, drivers, budget))
                yield self._shortage(sorted(jobs, key=lambda job: job.earliest), drivers, budget)

    def _shortage(self, jobs: Sequence[Job], drivers: Sequence[Driver], budget: Budget) -> Cause:
        trains = [job.train for job in jobs]
        names = joined(train_text(t) if isinstance(t, Sink) or t.arrival else "+".join(t.units) for t in trains)
        able = [driver for driver in drivers if any(self._moments(job, driver) for job in jobs)]
        resting = [driver.name for driver in able if breaks_to_come(self.situation, driver)]
        tireless = [evolve(d, breaks=tuple(b for b in d.breaks if b not in floating_breaks(d))) for d in able]
        if not able:
            unqualified = not all(self._may_drive(jobs[0], driver) for driver in drivers)
            text = f"no driver{' who may drive it' * unqualified} is on duty to move {names}"
        elif resting and not self._cannot_be_done(jobs, tireless, budget):
            text = f"moving {names} leaves no time for the break of {joined(resting)}"
        else:
            text = f"{names} follow each other too closely for {len(able)} driver{'s' * (len(able) > 1)}"
        members = [demand for job in jobs for demand in job.demands]
        return self.case.cause(
            TOO_FEW_DRIVERS, min(job.train.time for job in jobs), "", text, members,
            end=max(job.latest for job in jobs), tracks=[job.track for job in jobs], ground="relaxation",
            minimal=len(members) <= 1,
        )  # fmt: skip


def driver_shortages(case: Case, budget: Budget) -> Iterator[Cause]:
    """Of the scenario's own drivers."""
    return Driving(case).shortages(case.world.drivers, budget) if case.world.drivers else iter(())
