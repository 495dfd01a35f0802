"""A lower bound on what any plan concedes. A repair that meets it can stop looking for a way out.

Each unit has the yard to itself, and units compete only for their places in the departures and the closing stock.
"""

from collections import defaultdict
from collections.abc import Sequence

from cpshunt.checker.check import check
from cpshunt.checker.cost import price_of
from cpshunt.checker.records import Finding, Report, Stay
from cpshunt.domain.outage import NEVER, Closure
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.drafts.matches import fill
from cpshunt.model.formations import cheapest_formation, other_formations
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, Model
from cpshunt.model.sat.runner import RELAXED, Runner
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.model.solution import Values
from cpshunt.proofs.conditions.errands import reach_of
from cpshunt.proofs.conditions.trains import overhang
from cpshunt.proofs.prospects import Prospect, Prospects
from cpshunt.proofs.screening import all_news_is_in, can_be_argued

EFFORT = 0.1


def is_bygone(concession: Finding, past: Plan, situation: Situation) -> bool:
    """Whether a concession of a plan that starts with `past` is the same however that plan goes on."""
    if concession.rule in ("held-arrival", "late-departure", "other-formation", "late-passing"):
        return concession.actions[0] < len(past.actions)
    if concession.rule in ("stranded", "blocked-train"):
        return concession.end < situation.now
    return concession.rule == "skipped-task" and concession.units[0] not in situation.source_of


def worth_looking_until(concessions: Sequence[Finding]) -> int:
    """A lost train may be made up for by any later one. Other trouble is local."""
    if any(finding.rule in ("cancelled-departure", "other-formation", "closing-stock") for finding in concessions):
        return NEVER
    return max((finding.end for finding in concessions), default=0) + 43_200


def least_conceded(
    past: Plan, prospects: Prospects, runner: Runner, seconds: float, until: int = NEVER
) -> tuple[int, int]:
    """The cost of the trains lost, and then of the other concessions. What follows `until` counts as no trouble."""
    situation, weights, report = prospects.situation, past.world.weights, check(past)
    over = [finding for finding in report.concessions if is_bygone(finding, past, situation)]
    bygone = sum(price_of(finding, past.world) for finding in over if finding.rule != "blocked-train")
    # Portions that stood in the way together count once if they combine again.
    were_blocked = len({(f.start, f.end, f.tracks, f.trains) for f in over if f.rule == "blocked-train"})
    if not (can_be_argued(prospects.case) and all_news_is_in(past, situation.now)):
        return were_blocked * weights.blocked_train, bygone
    closures = [closure for closure in prospects.case.closures if not closure.facility]
    # Closures may share a blocked train, so only the worst of them counts.
    blocked = max((_caught(prospects, report, c) + _shut_out(situation, c) for c in closures), default=0)
    lost, conceded = _Allocation(prospects, until, reforming=False).least_cost(runner, seconds)
    if (cheapest := cheapest_formation(situation)) < NEVER and (lost, conceded) > (0, cheapest):
        lost, conceded = _Allocation(prospects, until, reforming=True).least_cost(runner, seconds)
    return lost + max(blocked, were_blocked) * weights.blocked_train, conceded + bygone


def _caught(prospects: Prospects, report: Report, closure: Closure) -> int:
    """The trains that cannot get out of a possession before it begins.

    The checker counts stays. The portions of a train that was split there make one stay if they combine again.
    """
    situation, track = prospects.situation, closure.part

    def gets_away(unit: str) -> bool:
        labels = reach_of(prospects.case, unit, ()).labels
        return any(there[0].time <= closure.start for name, there in labels.items() if name != track)

    departs_from_there = any(
        s.departure and s.track == track and s.time <= closure.start for s in situation.sinks.values()
    )
    if not closure.possession or closure.start >= situation.world.end or departs_from_there:
        return 0
    standing = (source for source in situation.sources.values() if source.arrival is None and source.track == track)
    caught = {unit for source in standing for unit in source.units if not gets_away(unit)}
    latest = {unit: stay for stay in report.stays for unit in stay.units if unit in caught}
    return len({_entry(situation.world, stay) for stay in latest.values()})


def _entry(world: Scenario, stay: Stay) -> object:
    """What the stays of units that came onto their track as one train have in common."""
    if stay.entry:
        return stay.actions[0]
    opening = (stock.id for stock in world.opening if any(unit.id in stay.units for unit in stock.units))
    return stay.start, None if world.sightings else next(opening, None)


def _shut_out(situation: Situation, closure: Closure) -> int:
    """The passing trains that meet a closure, however long they are held up."""
    world = situation.world
    reopens = closure.until(world.end + 1)
    return sum(
        any(
            taken.part == closure.part
            and situation.now <= taken.start
            and closure.start < taken.end
            and taken.start + train.max_delay < reopens
            for taken in train.occupations(world.yard)
        )
        for train in world.passing
        if closure.part in train.route
    )


class _Allocation:
    def __init__(self, prospects: Prospects, until: int, *, reforming: bool) -> None:
        """If `reforming`, departures may run in other formations."""
        self.reforming = reforming
        self.prospects, self.situation, self.model = prospects, prospects.situation, Model()
        self.weights, self.until = self.situation.world.weights, until
        self.lost: list[tuple[Int | Lit, int]] = []
        self.conceded: list[tuple[Int | Lit, int]] = []
        self.places: defaultdict[str, list[Lit]] = defaultdict(list)
        for sink in self.situation.sinks.values():
            if sink.time <= until:
                self.serve(sink)
        for source in self.situation.sources.values():
            self.take_in(source)

    def prospects_of(self, unit: str, sink: Sink, *, any_formation: bool = False) -> list[Prospect]:
        comes = self.situation.source_of[unit].time
        if comes > self.until:
            return [Prospect(0, comes - sink.time)]
        return self.prospects.of(unit, sink, any_formation=any_formation)

    def runs(self, train: Source | Sink) -> Lit:
        world, call = self.situation.world, train.arrival if isinstance(train, Source) else train.departure
        barred = call and (world.bar_to(call) or overhang(self.prospects.case, train) or train.time > world.end)
        return FALSE if barred else self.model.new_bool()

    def serve(self, sink: Sink) -> None:
        model, weights = self.model, self.weights
        served, late = self.runs(sink), model.new_int(0, self.situation.world.end - sink.time)
        if sink.departure:
            reformed = self.reform(sink, late) if self.reforming else FALSE
            model.clause(~served, ~reformed)
            self.lost.append((model.all_of(~served, ~reformed), weights.cancelled_departure * sink.priority))
            self.conceded.append((late, weights.late_departure * sink.priority))
        else:
            self.conceded.append((~served, weights.closing_stock))
        for slot in sink.slots:
            options = [
                (unit, prospect, model.new_bool())
                for unit in self.situation.source_of
                if fill(self.situation, (unit,), (slot,))
                for prospect in self.prospects_of(unit, sink)
            ]
            model.exactly_one([*(lit for _, _, lit in options), ~served])
            model.linear([(late, 1), *((lit, -prospect.late) for _, prospect, lit in options)], lo=0)
            for unit, prospect, lit in options:
                self.places[unit].append(lit)
                self.conceded.append((lit, prospect.skipped * weights.skipped_task))

    def reform(self, sink: Sink, late: Int) -> Lit:
        """A literal for running in another formation, which any units will do that some such formation takes."""
        model, weights, situation = self.model, self.weights, self.situation
        formations = other_formations(situation, sink, situation.source_of)
        if not formations or (sink.departure and situation.world.approach(sink.departure).dead_end):
            return FALSE
        slots = {slot for formation in formations for slot in formation.slots}
        reformed, lengths = model.new_bool(), list[tuple[Lit, int]]()
        for unit in situation.source_of:
            takes_it = any(fill(situation, (unit,), (slot,)) for slot in slots)
            for prospect in self.prospects_of(unit, sink, any_formation=True) if takes_it else ():
                lit = model.new_bool()
                model.clause(~lit, reformed)
                model.linear([(late, 1), (lit, -prospect.late)], lo=0)
                self.places[unit].append(lit)
                self.conceded.append((lit, prospect.skipped * weights.skipped_task))
                lengths.append((lit, situation.world.type_of[unit].length))
        # Each length of train has the price of the cheapest formation that is so long.
        prices = {situation.consist(formation.key).length: formation.price for formation in reversed(formations)}
        chosen = list(zip(model.choose(len(prices), reformed), prices, strict=True))
        model.linear([*lengths, *((lit, -length) for lit, length in chosen)], 0, 0)
        self.conceded += [(lit, prices[length] * sink.priority) for lit, length in chosen]
        return reformed

    def take_in(self, source: Source) -> None:
        model, weights = self.model, self.weights
        comes = self.runs(source) if source.arrival else TRUE
        if source.arrival:
            self.lost.append((~comes, weights.turned_away_arrival))
            self.conceded.append((comes, (source.time - source.arrival.time) * weights.held_arrival))
        for unit in source.units:
            stays = model.new_bool()
            model.exactly_one([*self.places[unit], stays, ~comes])
            if source.time <= self.until:
                self.conceded.append((stays, self.prospects.fewest_skipped(unit) * weights.skipped_task))

    def least_cost(self, runner: Runner, seconds: float) -> tuple[int, int]:
        answer = runner.solve(self.model, [self.lost, self.conceded], seconds=seconds, effort=EFFORT, tuning=RELAXED)
        if answer.status != "optimal":
            return 0, 0
        values = Values(answer.values)
        return values.total(self.lost), values.total(self.conceded)
