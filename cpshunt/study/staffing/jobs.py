"""What drivers must do in any clean plan, and the proof that some drivers cannot do it all.

Nobody may wait on a gate, so each train there has a move whose time is all but fixed. The yard is taken to be empty.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations

import networkx as nx
from attrs import frozen

from cpshunt.checker.records import Finding
from cpshunt.domain.outage import NEVER
from cpshunt.domain.staff import Driver, stints
from cpshunt.domain.yard import ENDS
from cpshunt.model.sat.cp import Lit, Model, constant
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.proofs.conditions.case import joined, train_text
from cpshunt.proofs.relaxation.gates import GateTrips
from cpshunt.proofs.relaxation.network import Way
from cpshunt.proofs.relaxation.waiting import longest_wait
from cpshunt.search.budget import Budget
from cpshunt.stopping import heed_the_limit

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

    @property
    def fetches(self) -> bool:
        return isinstance(self.train, Sink)


def must_couple(situation: Situation) -> bool:
    """Whether some train that is asked for can only be made by splitting or combining."""

    def make_up(train: Source | Sink) -> tuple[str, ...]:
        return tuple(sorted(kind.name for kind in situation.consist(train.whole).types))

    departures = (sink for sink in situation.sinks.values() if sink.departure)
    return bool(Counter(map(make_up, departures)) - Counter(map(make_up, situation.sources.values())))


class Driving:
    """The jobs of a night, and the least time that a driver needs from one to the next."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.world, self.gates = situation, situation.world, GateTrips(situation)
        self._lags: dict[tuple[str, bool, str, bool], int] = {}

    def _ways(self, job: Job) -> Sequence[Way]:
        network = self.gates.network
        if job.fetches:
            return network.ways_into(job.track)
        return [way for end in ENDS for way in network.ways_from(job.track, end)]

    def _shortest(self, job: Job) -> int:
        return max(1, min((way.run_time for way in self._ways(job)), default=1))

    def _may_stay(self, source: Source, sink: Sink) -> bool:
        """Whether units could be in a departure without leaving the track on which they start."""
        if source.track != sink.track or sink.time < source.time:
            return False
        if source not in self.gates.coming or not sink.departure:
            return True
        turning = self.situation.consist(source.whole).reversal_time
        return sink.time - source.time <= longest_wait(self.world, turning, source.arrival, sink.departure)

    def _must_leave(self, source: Source) -> bool:
        situation = self.situation
        kinds = [t.kind for unit in source.units for t in situation.history[unit].tasks if t.priority != "optional"]
        if any(source.track not in situation.tracks_for.get(kind, ()) for kind in kinds):
            return True
        may_stay = any(self._may_stay(source, sink) for sink in situation.sinks.values())
        return not may_stay and not self.world.yard.track[source.track].parking

    @cached_property
    def jobs(self) -> list[Job]:
        """A train that is reported on another track gets there without a move, so such news leaves no job."""
        return [] if self.world.sightings else list(self._jobs())

    def _jobs(self) -> Iterator[Job]:
        world, gates, sources = self.world, self.gates, self.situation.sources.values()
        for source in filter(self._must_leave, sources):
            wait = gates.coming.get(source, NEVER)
            yield Job(source, source.track, source.time, min(world.end, source.time + wait), wait < NEVER)
        for sink in self.situation.sinks.values():
            if sink.track and not any(self._may_stay(source, sink) for source in sources):
                wait = gates.going.get(sink, NEVER)
                yield Job(sink, sink.track, max(world.start, sink.time - wait), sink.time, wait < NEVER)

    @cached_property
    def _transit(self) -> Mapping[str, Mapping[str, float]]:
        """From track to track, on foot or by driving a train that happens to go that way."""
        yard = self.world.yard
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_weighted_edges_from((one, other, yard.walk(one, other)) for one in yard.track for other in yard.track)
        for way in (way for track in yard.track for way in self.gates.network.ways_into(track)):
            edge = graph.edges[way.origin, way.destination]
            edge["weight"] = min(edge["weight"], way.run_time)
        return nx.floyd_warshall(graph)

    def _lag(self, first: Job, then: Job) -> int:
        """The least time from the moment of one job to that of another, for one driver."""
        key = first.track, first.fetches, then.track, then.fetches
        if key not in self._lags:
            ends = [(first.track, 0)] if first.fetches else [(w.destination, w.run_time) for w in self._ways(first)]
            starts = [(w.origin, w.run_time) for w in self._ways(then)] if then.fetches else [(then.track, 0)]
            lags = [out + int(self._transit[here][there]) + back for here, out in ends for there, back in starts]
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
    def _groups(self) -> list[list[Job]]:
        """Jobs that compete for drivers, in time order."""
        graph: nx.Graph[int] = nx.empty_graph(len(self.jobs))
        graph.add_edges_from((i, j) for (i, a), (j, b) in combinations(enumerate(self.jobs), 2) if self._clash(a, b))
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
        before, after = (self._shortest(job), 0) if job.fetches else (0, self._shortest(job))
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
        if model.contradictory or len(jobs) == 1:
            return model.contradictory
        return budget.solve(model, work=WORK).status == "infeasible"

    def shortages(self, drivers: Sequence[Driver], budget: Budget) -> Iterator[Finding]:
        """Each proves that these drivers have no clean plan."""
        for group in self._groups:
            if self._cannot_be_done(group, drivers, budget):
                for job in list(group):
                    if (rest := [j for j in group if j is not job]) and self._cannot_be_done(rest, drivers, budget):
                        group = rest
                yield self._shortage(group, drivers)

    def _shortage(self, jobs: Sequence[Job], drivers: Sequence[Driver]) -> Finding:
        start, end = min(job.earliest for job in jobs), max(job.latest for job in jobs)
        trains = [job.train for job in sorted(jobs, key=lambda job: job.earliest)]
        names = joined(train_text(t) if isinstance(t, Sink) or t.arrival else "+".join(t.units) for t in trains)
        on_duty = sum(any(self._moments(job, driver) for job in jobs) for driver in drivers)
        if on_duty:
            text = f"{names} follow each other too closely for {on_duty} driver{'s' * (on_duty > 1)}"
        else:
            able = " who may drive it" * any(driver.types for driver in drivers)
            text = f"no driver{able} is on duty to move {names}"
        when = self.world.when(start) if start == end else f"{self.world.when(start)} to {self.world.when(end)}"
        calls = (train.arrival if isinstance(train, Source) else train.departure for train in trains)
        ids, tracks = tuple(call.id for call in calls if call), tuple(dict.fromkeys(job.track for job in jobs))
        return Finding("too-few-drivers", f"{when}: {text}", start, end, trains=ids, tracks=tracks)
