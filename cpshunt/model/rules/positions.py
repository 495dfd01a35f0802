"""Positions along a track: trains that stand there at the same time do not overlap, and none moves without an order.

A draft does not hold positions, since the checker can work them out. The model only makes sure that they exist. Frozen
trains therefore get variables too, as far as they are linked to the free ones by standing on a track together.
"""

from collections import defaultdict
from itertools import combinations, permutations, product

from cpshunt.model.journeys.frozen import frozen_chain
from cpshunt.model.rules.order import place_in_row, share_units, split_together
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant, merged
from cpshunt.model.situation import Block, Key, Tail
from cpshunt.model.variables import Build, Chain, Stay


def trains_keep_their_positions(build: Build) -> None:
    tracks = [
        name
        for name, stays in build.stays_on.items()
        if name in build.situation.positioned and name not in build.single_file and stays[1:] and stays[0][0].chain.free
    ]
    if tracks:
        _Positions(build, tracks).add()


def _frozen_stays(build: Build, tracks: list[str]) -> dict[str, list[Stay]]:
    """On each track, those between the two moments around the free stays at which it is empty."""
    stops = defaultdict(list)
    for key, journey in build.draft.journeys.items():
        for index, stop in enumerate(journey.stops) if key not in build.scope.freedom else ():
            stops[stop.track].append((stop, key, index))
    found = {}
    for name in tracks:
        free = [(stay.came.start.lo, stay.end.hi + 1) for stay, _ in build.stays_on[name] if stay.chain.free]
        busy = merged([*free, *((stop.start, stop.end) for stop, _, _ in stops[name])])
        linked = [(first, last) for first, last in busy if any(first <= start < last for start, _ in free)]
        near = [(key, index) for stop, key, index in stops[name] if any(a <= stop.start < b for a, b in linked)]
        stays = (frozen_chain(build, key).stays[index] for key, index in near)
        found[name] = [stay for stay in stays if stay.counted]
    return found


class _Positions:
    def __init__(self, build: Build, tracks: list[str]) -> None:
        self.build, self.model, self.gap = build, build.model, build.world.rules.gap
        self.frozen = _frozen_stays(build, tracks)
        self.position: dict[Stay, Int] = {}
        self.closing_up: defaultdict[Stay, list[tuple[Lit, Int]]] = defaultdict(list)  # if it combines, and when
        places: defaultdict[Stay, dict[str, Lit]] = defaultdict(dict)
        self.places = places
        for name in tracks:
            for stay, here in (*build.stays_on[name], *((stay, TRUE) for stay in self.frozen[name])):
                places[stay][name] = here
        for stay, options in places.items():
            self.position[stay] = self.variable(stay, options)
        # A stay may also choose a track without positions, and there its variable means nothing.
        self.placed = {stay: self.model.any_of(options.values()) for stay, options in places.items()}

    def variable(self, stay: Stay, options: dict[str, Lit]) -> Int:
        build, key = self.build, stay.chain.key
        room = {name: build.world.yard.track[name].length - stay.chain.consist.length for name in options}
        position = self.model.new_int(0, max(room.values()))
        for name, here in options.items():
            self.model.require_le(position, constant(room[name]), here)
        for name, _, left in build.situation.exits:
            if name in options and stay.chain.free:
                self.model.require_le(constant(left + 1), stay.came.start, stay.came.pushed, options[name])
        if stay.came.driven != TRUE and isinstance(key, Block):
            source = build.situation.sources[key.source]
            ahead = sum(build.world.type_of[unit].length for unit in source.units[: key.lo])
            there = options.get(source.track, FALSE)
            self.model.require_eq(position, constant(source.position + ahead), ~stay.came.driven, there)
        return position

    def add(self) -> None:
        build, model = self.build, self.model
        chains = {stay.chain.key: stay.chain for stay in self.position}
        onward = [tail for key, chain in chains.items() if not chain.free for tail in build.draft.after(key)[:1]]
        tails = [tail for tail in dict.fromkeys((*build.chains, *onward)) if isinstance(tail, Tail)]
        for tail in tails if self.gap else ():
            self.note_closing_up(tail, chains)
        for (one, other), apart in build.apart.items():
            if one in self.position and other in self.position:
                meet = (model.lt(one.came.start, other.end), model.lt(other.came.start, one.end), *(~a for a in apart))
                self.keep_apart(one, other, build.nearer_a[one, other], (*meet, self.placed[one]))
        for comer, leaver in permutations(self.position, 2):
            self.keep_clear_of_leaver(comer, leaver)
        order: dict[tuple[Stay, Stay], Lit] = dict(build.nearer_a)
        for stays in self.frozen.values():
            for one, other in combinations(sorted(stays, key=lambda stay: place_in_row(build, stay)), 2):
                if one.came.start.lo < other.end.lo and other.came.start.lo < one.end.lo:
                    self.keep_apart(one, other, TRUE, ())
                    order[one, other], order[other, one] = TRUE, FALSE
        for tail in tails:
            self.members_close_up(tail, chains, order)

    def note_closing_up(self, tail: Tail, chains: dict[Key, Chain]) -> None:
        """Portions of one train may stand with no gap between them, so they are left out."""
        build, situation = self.build, self.build.situation
        members = [member for member in build.members(tail) if member.key in chains]
        sources = [situation.sources[key] for key in {m.key.source for m in members if isinstance(m.key, Block)}]
        any_touch = any(
            one.track == other.track
            and 0 <= other.position - one.position - situation.consist(one.whole).length < self.gap
            for one, other in permutations((source for source in sources if source.arrival is None), 2)
        )
        for member in members if 1 < len(sources) == len(members) and not any_touch else ():
            coupled = (build.chains.get(tail) or frozen_chain(build, tail)).coupled
            for stay in chains[member.key].stays:
                self.closing_up[stay].append((member.joins, coupled))

    def has_drawn_away(self, first: Stay, second: Stay) -> Lit:
        """Whether the one nearer the far end has closed up to its mate by the time that the other comes."""
        shared = self.places[first].keys() & self.places[second].keys()
        ends = set(map(self.build.world.far_end, shared))
        inner, comer = (first, second) if "A" in ends else (second, first)
        model, couplings = self.model, self.closing_up.get(inner, ()) if len(ends) == 1 else ()
        return model.any_of(model.all_of(joins, inner.last, model.le(at, comer.came.start)) for joins, at in couplings)

    def keep_apart(self, one: Stay, other: Stay, left: Lit, meet: tuple[Lit, ...]) -> None:
        model, siblings = self.model, split_together(self.build, one, other)
        touching = siblings and (one.chain.key.hi == other.chain.key.lo or other.chain.key.hi == one.chain.key.lo)
        # Two trains that have not moved stand as they stood, which may be closer than the gap.
        either_moved = model.any_of((one.came.driven, other.came.driven))
        for first, second, nearer in ((one, other, left), (other, one, ~left)):
            end = self.position[first].plus(first.chain.consist.length)
            if touching:
                model.require_eq(end, self.position[second], nearer, *meet)
            elif not siblings:
                has_drawn_away = self.has_drawn_away(first, second) if self.closing_up else FALSE
                model.require_le(end, self.position[second], has_drawn_away, nearer, *meet)
                model.require_le(
                    end.plus(self.gap), self.position[second], ~has_drawn_away, nearer, either_moved, *meet
                )

    def keep_clear_of_leaver(self, comer: Stay, leaver: Stay) -> None:
        """A train that begins to leave still has its metres in that second, against an arrival or a push-up."""
        model, start = self.model, comer.came.start
        if start.hi < leaver.end.lo or leaver.end.hi < start.lo or share_units(comer, leaver):
            return
        at_once = comer.came.pushed
        if comer.came.first != FALSE and not self.build.world.rules.headway:
            at_once = model.any_of((at_once, model.all_of(comer.came.first, comer.came.driven)))
        tracks = [name for name in self.places[comer] if name in self.places[leaver]]
        if not tracks or FALSE in (at_once, leaver.leaves):
            return
        when = at_once, leaver.leaves, ~leaver.pushes, model.le(start, leaver.end), model.le(leaver.end, start)
        for name in tracks:
            there = self.places[comer][name], self.places[leaver][name]
            for first, second, way in ((leaver, comer, leaver.exit_by_a), (comer, leaver, ~leaver.exit_by_a)):
                end = self.position[first].plus(first.chain.consist.length + self.gap)
                model.require_le(end, self.position[second], way, *there, *when)

    def members_close_up(self, tail: Tail, chains: dict[Key, Chain], order: dict[tuple[Stay, Stay], Lit]) -> None:
        """Coupling closes the gap between two trains, and no more."""
        members = [member for member in self.build.members(tail) if member.key in chains]
        for member, mate in product(members, repeat=2):
            neighbours = member.slots.hi == mate.slots.lo or mate.slots.hi == member.slots.lo
            for first, second in product(chains[member.key].stays, chains[mate.key].stays) if neighbours else ():
                if first in self.position and second in self.position:
                    reach = self.position[first].plus(first.chain.consist.length + self.gap)
                    when = member.joins, mate.joins, first.last, second.last, order.get((first, second), FALSE)
                    self.model.require_le(self.position[second], reach, self.placed[first], *when)
