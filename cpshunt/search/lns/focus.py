"""Chooses what one step of the search frees: some trains of interest, and those most likely to be in their way."""

from functools import cached_property
from itertools import pairwise
from random import Random

from attrs import evolve

from cpshunt.checker.cost import price_of
from cpshunt.checker.records import Finding
from cpshunt.model.draft import Draft
from cpshunt.model.formations import cheapest_formation
from cpshunt.model.situation import Block, Situation
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.lns.operators import OPERATORS, Interest
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.scoping.scopes import EVERYTHING, Reach, Selection
from cpshunt.search.session import LOST, PASSING, Checked, Session

HELD_UP_FROM = 1800  # seconds before an arrival, from which the moves of other trains may be why it is held


def widened(reach: Reach, level: int, rng: Random) -> Reach:
    """For a concession that will not go: what yards do daily but few nights need, and ever more of the rest."""
    if not level:
        return reach
    more = rng.randint(0, level)
    return evolve(
        reach,
        spare_moves=reach.spare_moves + more.bit_length(),
        routes=reach.routes + more.bit_length(),
        tracks=reach.tracks + more,
        unit_by_unit=rng.random() < 0.5,
        shared_gates=rng.random() < 0.5,
        restage=rng.random() < 0.5,
    )


def owner_of(situation: Situation, finding: Finding) -> str:
    """The source or sink that the model charges a concession to."""
    if finding.rule in ("late-departure", "other-formation", "cancelled-departure", "closing-stock"):
        return f"{'closing' if finding.rule == 'closing-stock' else 'departure'} {finding.trains[0]}"
    return next((situation.source_of[unit].key for unit in finding.units if unit in situation.source_of), "")


class Focus:
    """Draws one neighbourhood of a plan. `size` is about how many trains it frees besides those of interest."""

    def __init__(self, session: Session, current: Checked, rng: Random, size: float) -> None:
        self.session, self.situation, self.current, self.draft = session, session.situation, current, current.draft
        self.rng, self.size = rng, size
        self.near = Neighbours(self.situation, self.draft, rng)
        self.operator = rng.choices(OPERATORS, [operator.odds for operator in OPERATORS])[0]

    @cached_property
    def needless(self) -> list[Block]:
        """Those whose orders have changed, though the news has not touched them."""
        return self.blocks_of(tuple(change.unit for change in self.session.needless_changes(self.current)))

    @cached_property
    def detoured(self) -> list[Block]:
        return self.blocks_of(tuple(self.session.detoured(self.current)))

    def around(self, finding: Finding) -> tuple[Selection, Reach]:
        rng, situation, near = self.rng, self.situation, self.near
        own, owner = self.blocks_of(finding.units), owner_of(situation, finding)
        stops = [stop for block in own for journey in near.journeys(block) for stop in journey.stops]
        tracks = {stop.track for stop in stops if situation.world.yard.track[stop.track].parking}
        times = [finding.start]
        if finding.rule in ("late-departure", "held-arrival") and rng.random() < 0.5:
            times.append(finding.end)
        if finding.rule == "skipped-task" and own:
            tracks, times = self.room_for_a_task(own[0])
            if rng.random() < 0.5 and (idle := self.idle_crew_time(own[0], finding.task or "")):
                own, times = idle
        elif own and (finding.measure != "seconds" or rng.random() < 0.3):
            times.append(rng.choice(stops).start)
        chosen, reach = self.select(own, times, tracks)
        if own and rng.random() < PARAMETERS.settled_share:
            came = min(near.span(block)[0] for block in own)
            since = round(rng.uniform(came, max(came, min(times))))
            reach = evolve(reach, since=came - HELD_UP_FROM if finding.rule == "held-arrival" else since)
        late = rng.choice(PARAMETERS.lateness)
        reach = evolve(reach, lateness=late, slide_lateness=rng.choice((0, late)), push_ups=True)
        held = [train for train in finding.trains if finding.rule in PASSING and train in situation.delayable]
        if held or late:
            chosen.passing = list(dict.fromkeys([*held, *near.passing_near(times, 3)]))
        is_dear = finding.rule == "late-departure" and price_of(finding, situation.world) > cheapest_formation(
            situation
        )
        is_reformed = finding.rule == "other-formation" or (is_dear and rng.random() < PARAMETERS.reforming_share)
        if is_reformed or finding.rule in (*LOST, "pin", "blocked-train", "stranded"):
            self.bring_back(owner, chosen)
            if is_reformed:
                chosen.blocks, chosen.sinks = [*own, *chosen.blocks], [owner, *chosen.sinks]
            if is_reformed or (finding.rule == "cancelled-departure" and rng.random() < PARAMETERS.reforming_share):
                reach = evolve(reach, formations=rng.randint(1, 3))
            lateness = rng.choice((900, 3600, 14_400, EVERYTHING))
            reach = evolve(reach, drop=True, resplit=rng.random() < 0.5, lateness=lateness, tracks=reach.tracks + 3)
        return chosen, reach

    def anywhere(self) -> tuple[Selection, Reach]:
        """Around a train that moves a lot, or in a repair one whose orders have changed."""
        rng, situation, near = self.rng, self.situation, self.near
        blocks = list(self.draft.matches)
        if not blocks:
            return Selection(), Reach()
        changed = self.blocks_of(tuple(change.unit for change in self.current.changes))
        blocks = changed if changed and (self.session.repairing or rng.random() < 0.7) else blocks
        own = rng.choices(blocks, [sum(len(journey.legs) for journey in near.journeys(b)) ** 2 + 1 for b in blocks])
        stop = rng.choice([stop for journey in near.journeys(own[0]) for stop in journey.stops])
        yard = situation.world.yard
        track = stop.track if yard.track[stop.track].parking else rng.choice(yard.tracks).name
        return self.select(
            own, [rng.choice((stop.start, stop.end))], {track}, changed if self.session.repairing else None
        )

    def straighten(self) -> tuple[Selection, Reach]:
        """A train that may be on a detour, with the others that are, or with those whose tracks it could use."""
        rng, near = self.rng, self.near
        moves = [sum(len(journey.legs) for journey in near.journeys(block)) for block in self.detoured]
        own = rng.choices(self.detoured, [count**2 + 1 for count in moves])
        stop = rng.choice([stop for journey in near.journeys(own[0]) for stop in journey.stops])
        among = self.detoured if len(self.detoured) > 1 and rng.random() < 0.4 else None
        chosen, reach = self.select(own, [rng.choice((stop.start, stop.end))], {stop.track}, among)
        return chosen, evolve(reach, spare_moves=1, coupled_moves=0, routes=1, push_ups=False)

    def restore_old_orders(self) -> tuple[Selection, Reach]:
        """Changed trains that can only get their old orders back together: each holds a place or track of another."""
        rng, near, old = self.rng, self.near, self.session.baseline or Draft()
        changed = self.blocks_of(tuple(change.unit for change in self.current.changes))
        sources, most = [rng.choice(self.needless).source], round(rng.uniform(1, 2 * self.size + 2))
        for source in sources:
            sinks = {d.matches[b].sink or "" for d in (old, self.draft) for b in d.blocks_of.get(source, ())}
            traders = [b for d in (old, self.draft) for sink in sorted(sinks) for b in d.blocks_in.get(sink, ())]
            rivals = near.in_the_way_of(Neighbours(self.situation, old, rng).ways_of(source), changed)
            found = [b.source for b in (*traders, *rivals[:2]) if b.source in self.draft.blocks_of]
            sources += [key for key in dict.fromkeys(found) if key not in sources][: most - len(sources)]
        reach = Reach(spare_moves=0, tracks=0, matches=rng.choice((0, 2)), radius=3600)
        return Selection(sources=sources, sliding=near.journeys_of(rng.sample(changed, min(12, len(changed))))), reach

    def blocks_of(self, units: tuple[str, ...]) -> list[Block]:
        situation = self.situation
        sources = dict.fromkeys(situation.source_of[unit].key for unit in units if unit in situation.source_of)
        blocks = [block for source in sources for block in self.draft.blocks_of.get(source, ())]
        return [block for block in blocks if not set(situation.units(block)).isdisjoint(units)]

    def room_for_a_task(self, block: Block) -> tuple[set[str], list[int]]:
        """A way to a facility for a skipped task, and a time at which few others are in that way or at that task."""
        situation, rng = self.situation, self.rng
        done = {work.kind for journey in self.near.journeys(block) for work in journey.works}
        kind = rng.choice([kind for kind in situation.tasks(block) if kind not in done] or [""])
        wanted = situation.tracks_for.get(kind, frozenset())
        routes = situation.catalogue.routes_from(situation.sources[block.source].track)
        ways = [{route.destination, *route.through} for route in routes if route.destination in wanted]
        start, end = self.near.span(block)
        works = [w for j in self.draft.journeys.values() for w in j.works if w.kind == kind and start < w.start < end]
        busy = sorted([(start, start), *((work.start, work.end) for work in works), (end, end)])
        gaps = [(before[1], max(before[1], after[0])) for before, after in pairwise(busy)]
        times = [rng.randint(*gap) for gap in rng.choices(gaps, [last - first + 60 for first, last in gaps], k=3)]
        others = self.near.placed(start, end)
        tries = [
            (rng.choice(ways or [set(wanted)]), rng.choice((start + 900, end - 900, time, time, time)))
            for time in times
        ]
        tracks, time = min(
            tries, key=lambda tried: len(self.near.standing_on(tried[0], tried[1] - 1200, tried[1] + 1200, others))
        )
        return tracks, [time]

    def idle_crew_time(self, block: Block, kind: str) -> tuple[list[Block], list[int]] | None:
        """A time at which the crews for a task are idle, and a train that could use it and so leave room later."""
        situation, rng, near = self.situation, self.rng, self.near
        skills = {task.skill for _, task in situation.tasks(block).get(kind, ())}
        works = [(work, key) for key, journey in self.draft.journeys.items() for work in journey.works]
        gaps = []
        for crew in (crew for crew in situation.world.crews if not skills.isdisjoint(crew.skills)):
            busy = [(work.start, work.end) for work, _ in works if work.crew == crew.name]
            for step in crew.on_duty(situation.world.horizon):
                edges = [
                    (step.start,) * 2,
                    *sorted(b for b in busy if step.start < b[1] and b[0] < step.end),
                    (step.end,) * 2,
                ]
                gaps += [(a[1], b[0], step.people, crew.name) for a, b in pairwise(edges) if b[0] - a[1] > 120]
        gaps = [gap for gap in gaps if situation.now < gap[1] and gap[0] < near.span(block)[1]]
        for start, end, _, name in rng.choices(gaps, [(g[1] - g[0]) * g[2] for g in gaps], k=3) if gaps else ():
            later = sorted(
                ((w, key) for w, key in works if w.crew == name and w.start >= end), key=lambda pair: pair[0].start
            )
            blocks = [b for _, key in later if isinstance(key, Block) for b in self.draft.blocks_of[key.source]]
            if there := [b for b in (*blocks[:1], *blocks, block) if near.span(b)[0] < end - 900]:
                return [rng.choice((there[0], rng.choice(there), there[-1]))], [start, end, end + 900]
        return None

    def select(
        self, own: list[Block], times: list[int], tracks: set[str], among: list[Block] | None = None
    ) -> tuple[Selection, Reach]:
        rng, near = self.rng, self.near
        spans = [near.span(block) for block in own] or [(min(times), max(times))]
        start, end = min(first for first, _ in spans), max(last for _, last in spans)
        others = [block for block in among or near.placed(start, end) if block not in own]
        by_time = near.active_near(times, others, 900)
        operator = self.operator
        ranked = operator.company(near, Interest(own, times[0], tracks, start, end, others))
        ranked = [*(near.in_the_doorway(own, others) if rng.random() < 0.5 else ()), *ranked]
        count = int(self.size * operator.freed * rng.uniform(0.4, 1.2) + rng.random())
        blocks = [*own, *list(dict.fromkeys((*ranked, *by_time)))[:count]]
        sources = [b.source for b in blocks if operator.resplit or rng.random() < (0.5 if b in own else 0.25)]
        sliding = near.journeys_of(by_time[: int(4 + 2 * self.size) * operator.sliding])
        reach = Reach(
            spare_moves=rng.choice(PARAMETERS.spare_moves),
            coupled_moves=rng.choice(PARAMETERS.coupled_moves),
            tracks=rng.choice(PARAMETERS.tracks) + 4 * bool(among),
            routes=rng.choice(PARAMETERS.routes),
            matches=2,
            resplit=operator.resplit,
            radius=rng.choice(PARAMETERS.sliding_radius),
            push_ups=rng.random() < PARAMETERS.push_up_share,
        )
        return Selection(sources=sources, blocks=blocks, sliding=sliding), reach

    def could_serve(self, block: Block, owner: str) -> bool:
        """Whether one of its units fits the sink that a concession is charged to, if that is a sink."""
        situation, units = self.situation, self.situation.world.units
        slots = situation.sinks[owner].slots if owner in situation.sinks else ()
        return not slots or any(s.type == units[u].type and s.allows(u) for s in slots for u in situation.units(block))

    def bring_back(self, owner: str, chosen: Selection) -> None:
        """Open the lost trains of one family, and the units that have nowhere to go."""
        situation, draft, rng, near = self.situation, self.draft, self.rng, self.near
        if not owner:
            return
        key = situation.sources[owner].whole if owner in situation.sources else owner
        time = situation.sources[owner].time if owner in situation.sources else situation.sinks[owner].time
        family = situation.family(key)
        missing = len(situation.sinks[owner].slots) if owner in situation.sinks and owner not in draft.served else 0
        away = [
            s
            for s in situation.sources.values()
            if s.key not in draft.blocks_of and situation.family(s.whole) == family
        ]
        unserved = [
            s for s in situation.sinks.values() if s.key not in draft.served and situation.family(s.key) == family
        ]
        away.sort(key=lambda source: (source.key != owner, abs(source.time - time) * rng.random()))
        unserved.sort(key=lambda sink: (sink.key != owner, abs(sink.time - time) * rng.random()))
        alike = near.alike(near.types(key), near.placed(time - 43_200, time + 43_200))
        related = near.alike(near.types(key), near.placed(time - 43_200, time + 43_200), family=True)
        spare = list(dict.fromkeys(block for block in (*alike, *related) if draft.matches[block].sink is None))
        spare = spare if rng.random() < 0.5 else rng.sample(spare, len(spare))
        spare = sorted(spare, key=lambda block: not self.could_serve(block, owner))
        spare = spare[: max(rng.randint(1, 2), missing)]
        traded = [block for block in alike if self.could_serve(block, owner)][: rng.randint(0, 2)]
        returning = [source.key for source in away[: rng.randint(1, 2)]]
        chosen.sources = [*chosen.sources[:1], *returning, *(block.source for block in spare)]
        in_the_way = near.in_the_doorway([situation.sources[key].whole for key in returning], near.placed(time, time))
        chosen.blocks = [*chosen.blocks[:1], *in_the_way[:2], *traded, *near.mates(traded)]
        chosen.sinks = [sink.key for sink in unserved[: rng.randint(1, 3)]]
