"""A few timetabled trains, with the parts that they hold, their order on a track and their lengths."""

from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import combinations, permutations, product
from typing import Literal, NamedTuple

from cpshunt.domain.scenario import Closure
from cpshunt.domain.yard import opposite
from cpshunt.model.cp import FALSE, TRUE, Int, Interval, Lit, Model, Terms, constant
from cpshunt.model.relaxation.fixtures import Fixture, fixtures
from cpshunt.model.relaxation.network import ENDS
from cpshunt.model.relaxation.reach import Travel
from cpshunt.model.relaxation.visits import Event, Run, Sketcher, Stand, Visit
from cpshunt.model.situation import Sink, Source


class Resource(NamedTuple):
    """A part to run over, a track to stand on, the turn to move where moves go one at a time, or a passing train."""

    kind: Literal["part", "track", "turn", "passing"]
    name: str = ""


class Window:
    """With `scarce` given, all other resources are without limit. `used` lists those that the model constrains."""

    def __init__(
        self,
        travel: Travel,
        events: Sequence[Event],
        closures: Sequence[Closure],
        *,
        scarce: Container[Resource] | None = None,
        slack: int = 0,
        lateness: int = 0,
    ) -> None:
        self.model, self.world, self.scarce = Model(), travel.situation.world, scarce
        self.used: dict[Resource, None] = {}
        self.sketcher = Sketcher(self.model, travel, slack, lateness)
        self.visits = [
            self.sketcher.arrival(e) if isinstance(e, Source) else self.sketcher.departure(e) for e in events
        ]
        self._shared = {id(visit): [FALSE] for visit in self.visits}
        for one, other in combinations(self.visits, 2):
            self._keep_apart(one, other)
        self._lengths_fit()
        first, last = min(event.time for event in events), max(event.time for event in events) + lateness
        for fixture in fixtures(travel.situation, closures, first, last, slack):
            if not fixture.train or self._binds(Resource("passing", fixture.train)):
                self._keep_clear(fixture)

    @property
    def lateness(self) -> Terms:
        return [(visit.time.plus(-visit.event.time), 1) for visit in self.visits]

    def _binds(self, resource: Resource) -> bool:
        if binds := self.scarce is None or resource in self.scarce:
            self.used[resource] = None
        return binds

    def _share_units(self, one: Visit, other: Visit) -> Lit:
        """Holds whenever time allows a unit of an arrival to be in a departure."""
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

    def _keep_apart(self, one: Visit, other: Visit) -> None:
        if (shared := self._share_units(one, other)) == TRUE:
            return
        for runs in product(one.runs, other.runs):
            self._moves_take_turns(one, other, *runs, shared)
        for first, second in permutations((one, other)):
            for stands in product(first.stands, second.stands):
                self._order_is_kept(first, second, *stands, shared)
            for run, stand in product(first.runs, second.stands):
                self._through_tracks_are_empty(run, stand, shared)
            if isinstance(first.event, Source):
                self._arrival_has_its_track(first, first.event, second, shared)

    def _held(self, run: Run, part: str) -> tuple[Int, Int]:
        rules = self.world.rules
        end = run.start.plus(run.cleared[part]) if rules.sectional_release else run.end
        return run.start.plus(-rules.formation), end.plus(rules.release + rules.headway)

    def _moves_take_turns(self, one: Visit, other: Visit, run: Run, rival: Run, shared: Lit) -> None:
        model = self.model
        together = FALSE
        if self._may_couple(one, other, run.far and rival.far):
            together = model.all_of(model.le(run.start, rival.start), model.le(rival.start, run.start))
        unless = shared, together
        if (self.world.rules.serial_moves or len(self.world.drivers) == 1) and self._binds(Resource("turn")):
            model.apart(run.start, run.end, rival.start, rival.end, ~run.on, ~rival.on, *unless)
        for part, holds in run.holds.items():
            if part in rival.holds and self._binds(Resource("part", part)):
                model.apart(*self._held(run, part), *self._held(rival, part), ~holds, ~rival.holds[part], *unless)

    def _order_is_kept(self, one: Visit, other: Visit, early: Stand, late: Stand, shared: Lit) -> None:
        """If `late` enters while `early` stands there, each keeps the other from leaving by one end."""
        model = self.model
        for track, here in early.on.items():
            if track not in late.on or self.world.yard.track[track].kind == "overflow":
                continue
            if not self._binds(Resource("track", track)):
                continue
            meet = model.all_of(model.lt(early.start, late.start), model.lt(late.start, early.end))
            unless = shared, ~here, ~late.on[track], ~meet
            both_arrived = isinstance(one.event, Source) and isinstance(other.event, Source)
            coupled = self._may_couple(one, other, both_arrived and early.far and late.far)
            # Coupling to a train that arrives in the same second lets a train leave last in that second.
            instant = self.world.yard.track[track].coupling and any(not kind.combine_time for kind in self.world.types)
            before = model.le if coupled or instant else model.lt
            for end in ENDS:
                model.clause(*unless, ~late.entry[end], ~early.exit[end], before(late.end, early.end))
                model.clause(*unless, ~late.entry[end], ~late.exit[opposite(end)], before(early.end, late.end))

    def _through_tracks_are_empty(self, run: Run, stand: Stand, shared: Lit) -> None:
        for track, here in stand.on.items():
            if track in run.through and self._binds(Resource("track", track)):
                self.model.apart(run.start, run.end, stand.start, stand.end, shared, ~here, ~run.through[track])

    def _arrival_has_its_track(self, visit: Visit, source: Source, other: Visit, shared: Lit) -> None:
        model, track, time, buffer = self.model, source.track, visit.time, self.world.rules.buffer
        for run in other.runs:
            if track in run.holds and self._binds(Resource("part", track)):
                model.apart(time, time.plus(1), *self._held(run, track), ~run.holds[track], shared)
        if buffer and self.world.yard.track[track].kind == "platform" and source.arrival and not source.arrival.joins:
            for stand in other.stands:
                if track in stand.on and self._binds(Resource("track", track)):
                    model.apart(time.plus(-buffer), time, stand.start, stand.end, ~stand.on[track], shared)

    def _lengths_fit(self) -> None:
        """A departure that could have an arrival's units is counted only among the departures."""
        model = self.model
        everybody: defaultdict[str, list[tuple[Stand, Lit]]] = defaultdict(list)
        leaving: defaultdict[str, list[tuple[Stand, Lit]]] = defaultdict(list)
        for visit in self.visits:
            counts = ~model.any_of(self._shared[id(visit)])
            for stand in visit.stands:
                for name, here in stand.on.items():
                    everybody[name].append((stand, model.all_of(here, counts)))
                    leaving[name] += [(stand, here)] * isinstance(visit.event, Sink)
        for name, stands in (*everybody.items(), *leaving.items()):
            track = self.world.yard.track[name]
            crowded = track.kind != "overflow" and sum(stand.length for stand, _ in stands) > track.length
            if crowded and self._binds(Resource("track", name)):
                model.cumulative([(Interval(s.start, s.end, here), s.length) for s, here in stands], track.length)

    def _keep_clear(self, fixture: Fixture) -> None:
        part, period = fixture.part, (constant(fixture.start), constant(fixture.end))
        for visit in self.visits:
            if fixture.kind == "empty":
                for stand in visit.stands:
                    if part in stand.on and self._binds(Resource("track", part)):
                        self.model.apart(stand.start, stand.end, *period, ~stand.on[part])
                continue
            if isinstance(visit.event, Source) and visit.event.track == part and self._binds(Resource("part", part)):
                self.model.apart(visit.time, visit.time.plus(1), *period)
            for run in visit.runs:
                if fixture.kind == "closed":
                    uses = self.model.any_of((run.holds.get(part, FALSE), run.origins.get(part, FALSE)))
                    if uses != FALSE and self._binds(Resource("part", part)):
                        self.model.apart(run.start, run.end, *period, ~uses)
                elif part in run.holds and self._binds(Resource("part", part)):
                    self.model.apart(*self._held(run, part), *period, ~run.holds[part])
