"""Improves a complete draft by freeing a few trains at a time: around a concession while there is one."""

from collections import Counter
from random import Random

from attrs import evolve, frozen

from cpshunt.checker.diff import unit_changes
from cpshunt.checker.records import Finding
from cpshunt.model.situation import Block
from cpshunt.search.neighbours import Neighbours
from cpshunt.search.scopes import Reach, Selection, scope_of
from cpshunt.search.session import Checked
from cpshunt.search.stepper import Stepper

LOST = ("cancelled-departure", "turned-away-arrival", "closing-stock")
KNOBS = {"work": 0.25, "size": 2.5, "bump": 4, "slide": 10}


@frozen
class Patience:
    """How much work without a gain ends a search, and how much its first try at a proof gets."""

    conceding: float
    clean: float
    whole: float


class Improver:
    def __init__(self, stepper: Stepper, current: Checked, patience: Patience) -> None:
        self.patience = patience
        self.stepper, self.session, self.situation = stepper, stepper.session, stepper.session.situation
        self.rng: Random = stepper.rng
        self.current = self.own_best = current
        self.urgency: dict[str, int] = {}
        self.failures: Counter[str] = Counter()
        self.last_gain = stepper.work

    def open_concessions(self) -> list[Finding]:
        """Those that the future can still do something about."""
        situation, past = self.situation, len(self.session.past.actions)
        return [
            finding
            for finding in self.current.report.concessions
            if not (finding.rule in ("held-arrival", "late-departure", "late-passing") and finding.actions[0] < past)
            and (finding.rule in (*LOST, "late-passing") or any(unit in situation.source_of for unit in finding.units))
        ]

    def owner(self, finding: Finding) -> str:
        """The source or sink that the model charges a concession to."""
        if finding.rule in ("late-departure", "cancelled-departure", "closing-stock"):
            return f"{'closing' if finding.rule == 'closing-stock' else 'departure'} {finding.trains[0]}"
        return next((self.situation.source_of[u].key for u in finding.units if u in self.situation.source_of), "")

    def weighed(self, checked: Checked) -> tuple[int, ...]:
        """The cost as the search sees it: a concession that will not go weighs more, until another takes its place."""
        weights, total = self.situation.world.weights, 0
        for finding in checked.report.concessions:
            if finding.rule in ("late-departure", "held-arrival", "stranded", "skipped-task", "closing-stock"):
                price = getattr(weights, finding.rule.replace("-", "_")) * (
                    finding.amount if finding.measure == "seconds" else 1
                )
                total += price * (self.urgency.get(self.owner(finding), 1) - 1)
        return (*checked.cost[:2], checked.cost[2] + total, checked.cost[3])

    def run(self, work: float) -> bool:
        """Search for a while. Returns whether it is worth going on."""
        stepper, until = self.stepper, self.stepper.work + work
        while stepper.running and stepper.work < until:
            self.catch_up()
            patience = self.patience.conceding if self.open_concessions() else self.patience.clean
            if stepper.work - self.last_gain >= patience:
                return False
            self.step()
        return True

    def catch_up(self) -> None:
        """Go on from the best plan if another worker has found one that concedes or changes less."""
        best, ranks = self.session.best, 4 if self.open_concessions() else 5
        if best and best.cost[:ranks] < self.own_best.cost[:ranks]:
            self.current = self.own_best = best
            self.last_gain = self.stepper.work

    def step(self) -> None:
        concessions = self.open_concessions()
        self.session.stage = "curing concessions" if concessions else "saving work"
        near = Neighbours(self.situation, self.current.draft, self.rng)
        finding = self.rng.choice(concessions) if concessions else None
        chosen, reach = self.around(finding, near) if finding else self.anywhere(near)
        scope = scope_of(self.situation, self.current.draft, self.session.baseline, chosen, reach, self.rng)
        scope.steer, scope.urgency = finding is not None, self.urgency if finding else {}
        step = self.stepper.step(self.current.draft, scope, KNOBS["work"])
        checked = self.session.offer(step.draft) if step.draft else None
        if checked and (
            self.weighed(checked) <= self.weighed(self.current) if finding else checked.cost <= self.current.cost
        ):
            self.current = checked
        if checked and checked.cost < self.own_best.cost:
            if finding is None or checked.cost[:4] < self.own_best.cost[:4]:
                self.last_gain = self.stepper.work
            self.own_best = checked
        if finding:
            owner = self.owner(finding)
            self.failures[owner] += 1
            if self.failures[owner] % KNOBS["bump"] == 0 and finding.rule not in LOST:
                self.urgency[owner] = self.urgency.get(owner, 1) + 1

    def reach(self) -> Reach:
        rng = self.rng
        return Reach(
            spare_moves=rng.choice((1, 2, 2)),
            coupled_moves=rng.choice((0, 0, 1, 2)),
            tracks=rng.choice((3, 4, 6)),
            routes=rng.choice((1, 2)),
            matches=2,
            radius=rng.choice((900, 1800, 3600)),
        )

    def blocks_of(self, finding: Finding) -> list[Block]:
        draft, situation = self.current.draft, self.situation
        sources = dict.fromkeys(situation.source_of[unit].key for unit in finding.units if unit in situation.source_of)
        blocks = [block for source in sources for block in draft.blocks_of.get(source, ())]
        return [block for block in blocks if not set(situation.units(block)).isdisjoint(finding.units)]

    def around(self, finding: Finding, near: Neighbours) -> tuple[Selection, Reach]:
        rng, situation, draft = self.rng, self.situation, self.current.draft
        own, owner = self.blocks_of(finding), self.owner(finding)
        timed = finding.measure == "seconds" or not own
        times = [finding.start] if timed else [rng.randint(*near.span(own[0]))]
        tracks = {
            s.track
            for b in own
            for j in near.journeys(b)
            for s in j.stops
            if situation.world.yard.track[s.track].parking
        }
        if finding.rule == "skipped-task":
            wanted = {t for b in own for kind in situation.tasks(b) for t in situation.tracks_for.get(kind, ())}
            tracks = wanted | {
                t
                for r in situation.catalogue.routes_from(situation.sources[owner].track)
                if r.destination in wanted
                for t in r.through
            }
        chosen, reach = self.select(own, times, tracks, near)
        late = rng.choice((0, 300, 900, 900))
        reach = evolve(reach, lateness=late, slide_lateness=rng.choice((0, late)))
        if finding.rule == "late-passing" or late:
            chosen.passing = list(
                dict.fromkeys([*finding.trains[: finding.rule == "late-passing"], *near.passing_near(times, 3)])
            )
        if finding.rule in (*LOST, "pin", "blocked-train", "stranded"):
            self.bring_back(owner, chosen, near)
            reach = evolve(
                reach,
                drop=True,
                resplit=rng.random() < 0.5,
                lateness=rng.choice((900, 3600, 14_400, 10**6)),
                tracks=reach.tracks + 3,
            )
        return chosen, reach

    def bring_back(self, owner: str, chosen: Selection, near: Neighbours) -> None:
        """Open the lost trains of one family, and the units that have nowhere to go."""
        situation, draft, rng = self.situation, self.current.draft, self.rng
        if not owner:
            return
        key = situation.sources[owner].whole if owner in situation.sources else owner
        time = situation.sources[owner].time if owner in situation.sources else situation.sinks[owner].time
        family = situation.consist(key).types[0].family
        away = [
            s
            for s in situation.sources.values()
            if s.key not in draft.blocks_of and situation.consist(s.whole).types[0].family == family
        ]
        unserved = [
            s
            for s in situation.sinks.values()
            if s.key not in draft.blocks_in and situation.consist(s.key).types[0].family == family
        ]
        away.sort(key=lambda source: (source.key != owner, abs(source.time - time) * rng.random()))
        unserved.sort(key=lambda sink: (sink.key != owner, abs(sink.time - time) * rng.random()))
        alike = near.alike(near.types(key), near.placed(time - 86_400, time + 86_400))
        spare = [block for block in alike if draft.matches[block].sink is None][:2]
        traded = alike[: rng.randint(0, 2)]
        chosen.sources = [
            *chosen.sources[:1],
            *(source.key for source in away[: rng.randint(1, 2)]),
            *(b.source for b in spare),
        ]
        chosen.blocks = [*chosen.blocks[:2], *traded, *near.mates(traded)]
        chosen.sinks = [sink.key for sink in unserved[:3]]

    def anywhere(self, near: Neighbours) -> tuple[Selection, Reach]:
        rng, situation = self.rng, self.situation
        blocks = list(self.current.draft.matches)
        if not blocks:
            return Selection(), Reach()
        if self.session.reference and situation.world.weights.resemblance is None:
            changed = {change.unit for change in unit_changes(self.session.reference, self.current.plan)}
            blocks = [block for block in blocks if not changed.isdisjoint(situation.units(block))] or blocks
        own = rng.choices(blocks, [sum(len(j.legs) for j in near.journeys(b)) ** 2 + 1 for b in blocks])
        stop = rng.choice([stop for journey in near.journeys(own[0]) for stop in journey.stops])
        tracks = (
            {stop.track}
            if situation.world.yard.track[stop.track].parking
            else {rng.choice(situation.world.yard.tracks).name}
        )
        return self.select(own, [rng.choice((stop.start, stop.end))], tracks, near)

    def select(self, own: list[Block], times: list[int], tracks: set[str], near: Neighbours) -> tuple[Selection, Reach]:
        rng, reach = self.rng, self.reach()
        spans = [near.span(block) for block in own] or [(min(times), max(times))]
        start, end = min(s for s, _ in spans), max(e for _, e in spans)
        others = [block for block in near.placed(start, end) if block not in own]
        by_time = near.active_near(times, others, 900)
        kind = self.kind = rng.choice(("time", "track", "type", "mates", "resplit"))
        if kind == "track":
            ranked = near.standing_on(tracks, start, end, others)
        elif kind in ("type", "resplit"):
            ranked = near.alike(
                {name for block in own for name in near.types(block)},
                others,
                family=kind == "resplit" and rng.random() < 0.5,
            )
        elif kind == "mates":
            ranked = [mate for mate in near.mates(own) if mate not in own]
        else:
            ranked = []
        count = max(1, int(KNOBS["size"] + rng.uniform(-1, 1)) - (kind == "resplit"))
        blocks = [*own, *list(dict.fromkeys((*ranked, *by_time)))[:count]]
        sources = [
            block.source for block in blocks if kind == "resplit" or rng.random() < (0.5 if block in own else 0.25)
        ]
        sliding = near.journeys_of(by_time[: int(KNOBS["slide"])])
        return Selection(sources=sources, blocks=blocks, sliding=sliding), evolve(reach, resplit=kind == "resplit")
