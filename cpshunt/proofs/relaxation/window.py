"""A few timetabled trains, with the parts that they hold, their order on a track and their lengths."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from copy import copy
from itertools import combinations, permutations, product
from typing import Literal, NamedTuple

from cpshunt.domain.approach import Approach
from cpshunt.domain.outage import Closure
from cpshunt.domain.yard import ENDS, opposite
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Interval, Lit, Model, Terms, constant
from cpshunt.model.situation import Sink, Source
from cpshunt.proofs.relaxation.fixtures import SURROUNDINGS, Fixture, fixtures
from cpshunt.proofs.relaxation.reach import Travel
from cpshunt.proofs.relaxation.visits import Event, Movement, Sketcher, Stand, Visit


class Resource(NamedTuple):
    """A part to run over, a track to stand on, the turn to move where moves go one at a time, or a passing train."""

    kind: Literal["part", "track", "turn", "passing"]
    name: str = ""


class Window:
    """Every train may be up to `slack` late. With `switches`, each resource can be made plentiful afterwards."""

    def __init__(
        self,
        travel: Travel,
        events: Sequence[Event],
        closures: Sequence[Closure],
        *,
        slack: int = 0,
        switches: bool = False,
    ) -> None:
        self.model, self.world, self._switches = Model(), travel.situation.world, switches
        self.resources: dict[Resource, Lit] = {}
        self.sketcher = sketcher = Sketcher(self.model, travel, slack)
        self.visits = [sketcher.arrival(e) if isinstance(e, Source) else sketcher.departure(e) for e in events]
        self._shared = {id(visit): [FALSE] for visit in self.visits}
        for one, other in combinations(self.visits, 2):
            shared = self._share_units(one, other)
            if shared != TRUE and abs(one.event.time - other.event.time) <= SURROUNDINGS:
                self._keep_apart(one, other, shared)
        self._lengths_fit()
        first, last = min(event.time for event in events), max(event.time for event in events) + slack
        for fixture, visit in product(fixtures(travel.situation, closures, first, last, slack), self.visits):
            self._keep_clear(fixture, visit)

    @property
    def lateness(self) -> Terms:
        return [(visit.time.plus(-visit.event.time), 1) for visit in self.visits]

    def with_only(self, scarce: Container[Resource]) -> Model:
        model = copy(self.model)
        model.constraints = list(model.constraints)
        for resource, lit in self.resources.items():
            model.clause(lit if resource in scarce else ~lit)
        return model

    def _scarce(self, kind: Literal["part", "track", "turn", "passing"], name: str = "") -> Lit:
        if not self._switches:
            return TRUE
        if (resource := Resource(kind, name)) not in self.resources:
            self.resources[resource] = self.model.new_bool()
        return self.resources[resource]

    def _implied(self, reasons: Iterable[tuple[Lit, ...]]) -> Lit:
        """A literal that holds if all of any one reason do."""
        if not (distinct := dict.fromkeys(reasons)):
            return FALSE
        implied = self.model.new_bool()
        for reason in distinct:
            self.model.clause(implied, *(~lit for lit in reason))
        return implied

    def _share_units(self, one: Visit, other: Visit) -> Lit:
        """Holds whenever time allows a unit of an arrival to be in a departure. They are then left to themselves."""
        for first, second in ((one, other), (other, one)):
            if isinstance(first.event, Source) and isinstance(second.event, Sink):
                transfer = self.sketcher.transfer_time(first.event, second.event)
                self._shared[id(second)].append(lit := self.model.le(first.time.plus(transfer), second.time))
                return lit
        return FALSE

    def _may_couple(self, one: Visit, other: Visit, elsewhere: bool) -> bool:
        """Whether their units could be in one train, coupled on their own tracks or, if allowed, elsewhere."""
        families = [{kind.family for kind in self.sketcher.consist(visit.event).types} for visit in (one, other)]
        on_their_own = any(self.world.yard.track[visit.event.track or ""].coupling for visit in (one, other))
        return not families[0].isdisjoint(families[1]) and (on_their_own or elsewhere)

    def _keep_apart(self, one: Visit, other: Visit, shared: Lit) -> None:
        for runs in product(one.runs, other.runs):
            self._moves_take_turns(one, other, *runs, shared)
        for first, second in permutations((one, other)):
            for stands in product(first.stands, second.stands):
                self._order_is_kept(first, second, *stands, shared)
            for run, stand in product(first.runs, second.stands):
                through = self._implied(self._both("track", run.through, stand.on))
                self.model.apart(run.start, run.end, stand.start, stand.end, shared, ~through)
            if isinstance(first.event, Source):
                self._arrival_has_its_track(first, first.event, second, shared)
            self._way_is_clear(first, second, shared)

    def _both(
        self, kind: Literal["part", "track"], one: dict[str, Lit], other: dict[str, Lit]
    ) -> list[tuple[Lit, ...]]:
        return [(lit, other[name], self._scarce(kind, name)) for name, lit in one.items() if name in other]

    def _held(self, run: Movement, part: str) -> tuple[Int, Int]:
        end = run.start.plus(run.cleared[part]) if self.world.rules.sectional_release else run.end
        return self._with_margins(run.start, end)

    def _moves_take_turns(self, one: Visit, other: Visit, run: Movement, rival: Movement, shared: Lit) -> None:
        model, together = self.model, FALSE
        if self._may_couple(one, other, run.far and rival.far):
            together = model.all_of(model.le(run.start, rival.start), model.le(rival.start, run.start))
        if self.world.rules.serial_moves or len(self.world.drivers) == 1:
            unless = ~run.on, ~rival.on, ~self._scarce("turn"), shared, together
            model.apart(run.start, run.end, rival.start, rival.end, *unless)
        clashes: defaultdict[tuple[Int, Int, Int, Int], dict[str, Lit]] = defaultdict(dict)
        sectional, periods = self.world.rules.sectional_release, None
        for part in (part for part in run.holds if part in rival.holds):
            if sectional or not periods:
                periods = (*self._held(run, part), *self._held(rival, part))
            clashes[periods][part] = run.holds[part]
        for periods, holds in clashes.items():
            model.apart(*periods, ~self._implied(self._both("part", holds, rival.holds)), shared, together)

    def _order_is_kept(self, one: Visit, other: Visit, early: Stand, late: Stand, shared: Lit) -> None:
        """If `late` enters while `early` stands there, each keeps the other from leaving by one end."""
        model, tracks = self.model, self.world.yard.track
        ordered = {name: here for name, here in early.on.items() if tracks[name].kind != "overflow"}
        if (same_track := self._implied(self._both("track", ordered, late.on))) == FALSE:
            return
        unless = shared, ~same_track, ~model.lt(early.start, late.start), ~model.lt(late.start, early.end)
        both_arrived = isinstance(one.event, Source) and isinstance(other.event, Source)
        coupled = self._may_couple(one, other, both_arrived and early.far and late.far)
        # Coupling in no time to a train that arrives in the same second lets a train leave last in that second.
        instant = any(not kind.combine_time for kind in self.world.types)
        before = model.le if coupled or instant else model.lt
        for end in ENDS:
            model.clause(*unless, ~late.entry[end], ~early.exit[end], before(late.end, early.end))
            model.clause(*unless, ~late.entry[end], ~late.exit[opposite(end)], before(early.end, late.end))

    def _arrival_has_its_track(self, visit: Visit, source: Source, other: Visit, shared: Lit) -> None:
        model, track, time, buffer = self.model, source.track, visit.time, self.world.rules.buffer
        for run in (run for run in other.runs if track in run.holds):
            unless = ~run.holds[track], ~self._scarce("part", track), shared
            model.apart(time, time.plus(1), *self._held(run, track), *unless)
        rules, left = self.world.rules, other.stands[0]
        if rules.edition > 1 and rules.headway and track in left.on:
            unless = ~model.any_of(left.exit.values()), ~self._scarce("track", track), shared
            model.apart(time, time.plus(rules.headway), left.end, left.end.plus(rules.headway), *unless)
        if buffer and self.world.yard.track[track].kind == "platform" and source.arrival and not source.arrival.joins:
            for stand in (stand for stand in other.stands if track in stand.on):
                unless = ~stand.on[track], ~self._scarce("track", track), shared
                model.apart(time.plus(-buffer), time, stand.start, stand.end, *unless)

    def _approach(self, visit: Visit) -> tuple[Approach, Int, Int]:
        """A train's way in or out, and the period for which it runs over it."""
        call = visit.event.arrival if isinstance(visit.event, Source) else visit.event.departure
        approach = self.world.approach(call) if call else Approach()
        start = visit.time.plus(-approach.seconds * isinstance(visit.event, Source))
        return approach, start, start.plus(approach.seconds)

    def _with_margins(self, start: Int, end: Int) -> tuple[Int, Int]:
        rules = self.world.rules
        return start.plus(-rules.formation), end.plus(rules.release + rules.headway)

    def _way_is_clear(self, visit: Visit, other: Visit, shared: Lit) -> None:
        model, (approach, start, end), (theirs, *period) = self.model, self._approach(visit), self._approach(other)
        for part in approach.parts:
            users = [(*self._held(run, part), run.holds[part]) for run in other.runs if part in run.holds]
            users += [(*self._with_margins(*period), TRUE)] * (part in theirs.parts)
            for since, until, uses in users:
                model.apart(*self._with_margins(start, end), since, until, ~uses, ~self._scarce("part", part), shared)
        for track, stand in product(approach.tracks, other.stands):
            if track in stand.on:
                model.apart(start, end, stand.start, stand.end, ~stand.on[track], ~self._scarce("track", track), shared)

    def _lengths_fit(self) -> None:
        """A departure that could have an arrival's units is counted only among the departures."""
        model = self.model
        everybody: defaultdict[str, list[tuple[Stand, Lit]]] = defaultdict(list)
        leaving: defaultdict[str, list[tuple[Stand, Lit]]] = defaultdict(list)
        for visit in self.visits:
            counts = ~model.any_of(self._shared[id(visit)])
            for stand in visit.stands:
                for name in stand.on:
                    everybody[name].append((stand, counts))
                    leaving[name] += [(stand, TRUE)] * isinstance(visit.event, Sink)
        for name, stands in (*everybody.items(), *(own for own in leaving.items() if own[1] != everybody[own[0]])):
            track = self.world.yard.track[name]
            if track.kind != "overflow" and sum(stand.length for stand, _ in stands) > track.length:
                scarce = self._scarce("track", name)
                demands = [(Interval(s.start, s.end, model.all_of(s.on[name], c, scarce)), s.length) for s, c in stands]
                model.cumulative(demands, track.length)

    def _keep_clear(self, fixture: Fixture, visit: Visit) -> None:
        part = fixture.part
        users: list[tuple[Int, Int, Lit]] = []
        if fixture.kind == "empty":
            users += [(stand.start, stand.end, stand.on[part]) for stand in visit.stands if part in stand.on]
        elif isinstance(visit.event, Source) and visit.event.track == part:
            users.append((visit.time, visit.time.plus(1), TRUE))
        approach, start, end = self._approach(visit)
        if fixture.kind == "held" and part in approach.parts:
            users.append((*self._with_margins(start, end), TRUE))
        for run in visit.runs:
            if fixture.kind == "closed":
                users += [(run.start, run.end, uses[part]) for uses in (run.holds, run.origins) if part in uses]
            elif fixture.kind == "held" and part in run.holds:
                users.append((*self._held(run, part), run.holds[part]))
        for start, end, uses in users:
            scarce = self._scarce("track" if fixture.kind == "empty" else "part", part)
            passes = self._scarce("passing", fixture.train) if fixture.train else TRUE
            self.model.apart(start, end, constant(fixture.start), constant(fixture.end), ~uses, ~scarce, ~passes)
