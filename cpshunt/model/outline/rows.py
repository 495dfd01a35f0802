"""The rows of trains on the tracks: who stands in whose way, what fits, and which tracks are empty for a trip."""

from collections import defaultdict
from itertools import combinations, pairwise, product

from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.parts import Choice, Leaver, Stay
from cpshunt.model.outline.runs import sidings_of
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Interval, Lit, Model, constant, merged, truth
from cpshunt.model.situation import Situation

METRE = 1000


class Rows:
    """Every stay that the free ones may meet, by track."""

    def __init__(self, situation: Situation, model: Model, free: list[Stay], obstacles: Obstacles) -> None:
        self.situation, self.model, self.obstacles, self.free = situation, model, obstacles, free
        self.tracks, self.gap = situation.world.yard.track, situation.world.rules.gap
        first, last = min(stay.start.lo for stay in free), max(stay.end.hi for stay in free)
        self.stays = [*free, *(stay for stay in obstacles.stays if stay.start.lo < last and first <= stay.end.hi)]
        self.on_track: defaultdict[str, list[Stay]] = defaultdict(list)
        for stay in self.stays:
            for track in stay.at:
                self.on_track[track].append(stay)
        self._pairs: dict[tuple[Stay, Stay], tuple[Lit, Lit]] = {}
        self.positioned = situation.positioned & sidings_of(situation) & {t for stay in free for t in stay.at}
        for stay in self.stays:
            if not self.positioned.isdisjoint(stay.at):
                self._give_positions(stay)

    def _together(self, one: Stay, other: Stay) -> Lit:
        """It holds at least if they share a track."""
        model, shared = self.model, [track for track in one.at if track in other.at]
        if not shared or one.at[shared[0]] == other.at[shared[0]] == TRUE:
            return truth(bool(shared))
        together = model.new_bool()
        for track in shared:
            model.clause(~one.at[track], ~other.at[track], together)
        return together

    def _pair(self, one: Stay, other: Stay) -> tuple[Lit, Lit]:
        """Whether they share a track, and whether the first then stands on the A side. The later one's entry says."""
        if (other, one) in self._pairs:
            return self._pairs[other, one][0], ~self._pairs[other, one][1]
        if (one, other) not in self._pairs:
            model, together = self.model, self._together(one, other)
            by_rank = (
                model.differ(truth(one.rank < other.rank), one.flipped) if one.start.lo == other.start.lo else None
            )
            if one.start.hi < other.start.lo or other.start.hi < one.start.lo:
                nearer = ~other.by_a if one.start.hi < other.start.lo else one.by_a
            else:
                nearer = model.new_bool()
                not_later, not_earlier = model.precedes(one.start, other.start), model.precedes(other.start, one.start)
                model.same(nearer, one.by_a, together, ~not_later)
                model.same(nearer, ~other.by_a, together, ~not_earlier)
                if by_rank is None:
                    model.clause(~not_later, ~not_earlier)
                else:
                    strictly = (
                        model.precedes(one.start.plus(1), other.start),
                        model.precedes(other.start.plus(1), one.start),
                    )
                    model.same(nearer, by_rank, together, *(~lit for lit in strictly))
            self._pairs[one, other] = together, nearer
        return self._pairs[one, other]

    def nearer_a(self, one: Stay, other: Stay) -> Lit:
        return self._pair(one, other)[1]

    def _give_positions(self, stay: Stay) -> None:
        model, situation = self.model, self.situation
        longest = max(self.tracks[track].length for track in stay.at)
        for leaver in stay.leavers:
            leaver.position = model.new_int(0, longest - leaver.length)
            for track, there in stay.at.items():
                model.require_le(leaver.position.plus(leaver.length), constant(self.tracks[track].length), there)
        for first, second in pairwise(stay.leavers):
            model.require_eq(first.position.plus(first.length), second.position, ~stay.flipped)
            model.require_eq(second.position.plus(second.length), first.position, stay.flipped)
        if stay.start.lo < situation.now:
            row = [s for s in situation.sources.values() if not s.arrival and s.track in stay.at]
            for source in (s for s in row if s.place == stay.rank[0] and s.track in self.positioned):
                if stay.block is None or stay.block.source == source.key:
                    ahead = sum(situation.world.type_of[unit].length for unit in source.units[: stay.rank[1]])
                    unmoved = model.lt(stay.start, constant(situation.now))
                    model.require_eq(stay.leavers[0].position, constant(source.position + ahead), unmoved)

    def close_up(self, one: Leaver, other: Leaver, *when: Lit) -> None:
        """They stand near enough to be coupled."""
        for first, second in ((one, other), (other, one)) if not (one.position.fixed or other.position.fixed) else ():
            self.model.require_le(second.position, first.position.plus(first.length + self.gap), *when)

    def keep_order(self) -> None:
        """A train leaves by an end only if nobody stands between."""
        model = self.model
        for stay in self.free:
            for first, second in combinations(stay.leavers, 2):
                self._leave_in_turn(first, second, ~stay.flipped)
        for one, other in combinations(self.stays, 2):
            apart = one.end.hi <= other.start.lo or other.end.hi <= one.start.lo
            if (
                apart
                or (one.block and one.block == other.block)
                or not (shared := [t for t in one.at if t in other.at])
            ):
                continue
            positioned = not self.positioned.isdisjoint(shared)
            if one.block is None and other.block is None and not positioned:
                continue
            together, nearer = self._pair(one, other)
            # Portions of one train have no gap between them until one of them moves.
            unmoved = [model.le(s.start, constant(s.start.lo)) for s in (one, other) if one.start.lo == other.start.lo]
            for first, second in product(one.leavers, other.leavers):
                meet = together, ~model.precedes(second.end, one.start), ~model.precedes(first.end, other.start)
                if FALSE in meet:
                    continue
                if one.block or other.block:
                    self._leave_in_turn(first, second, nearer, *meet)
                if positioned:
                    self._stand_apart(first, second, 0 if unmoved else self.gap, nearer, *meet)
                    for moved in (~lit for lit in unmoved if self.gap):
                        self._stand_apart(first, second, self.gap, nearer, moved, *meet)

    def _stand_apart(self, one: Leaver, other: Leaver, gap: int, nearer_a: Lit, *when: Lit) -> None:
        self.model.require_le(one.position.plus(one.length + gap), other.position, nearer_a, *when)
        self.model.require_le(other.position.plus(other.length + gap), one.position, ~nearer_a, *when)

    def _leave_in_turn(self, one: Leaver, other: Leaver, nearer_a: Lit, *when: Lit) -> None:
        for first, second, side in ((one, other, nearer_a), (other, one, ~nearer_a)):
            if first.leaves != FALSE and (earlier := ~self.model.precedes(second.end, first.end)) != FALSE:
                self.model.same(first.by_a, side, earlier, first.leaves, *when)

    def keep_clear(self, choices: list[Choice], gathered: list[Stay]) -> None:
        """Tracks that are run through are empty. `gathered` are the sinks on their sidings, which say it sooner."""
        model, on_track = self.model, defaultdict(list, {track: row.copy() for track, row in self.on_track.items()})
        for stay in gathered:
            for track in stay.at:
                on_track[track].append(stay)
        for choice in choices:
            clear: dict[Stay, tuple[Lit, Lit]] = {}
            needs = choice.by_name(model, lambda run: run.empty & on_track.keys())
            for track, lit in (needs | ({choice.door: choice.on} if choice.door else {})).items():
                for stay in on_track.get(track, ()):
                    if stay not in clear:
                        clear[stay] = self._apart(stay, choice.start, choice.end)
                    model.clause(~lit, ~stay.at[track], *clear[stay])
        for track, periods in self.obstacles.emptied.items():
            for stay, (start, end) in product([s for s in on_track.get(track, ()) if s.block], merged(periods)):
                model.clause(~stay.at[track], *self._apart(stay, constant(start), constant(end)))

    def _apart(self, stay: Stay, start: Int, end: Int) -> tuple[Lit, Lit]:
        if stay.end.hi <= start.lo or end.hi <= stay.start.lo:
            return TRUE, TRUE
        return self.model.precedes(stay.end, start), self.model.precedes(end, stay.start)

    def keep_lengths(self, choices: list[Choice], gathered: list[Stay]) -> None:
        model, sidings = self.model, sidings_of(self.situation)
        halting: defaultdict[str, list[tuple[Interval, int]]] = defaultdict(list)
        for choice in choices:
            for track, lit in choice.by_name(model, lambda run: run.room).items():
                halting[track].append((Interval(choice.start, choice.end, lit), choice.consist.length + self.gap))
        for track, row in self.on_track.items():
            length = self.tracks[track].length + self.gap
            if track not in sidings:
                model.no_overlap(Interval(stay.start, stay.end, stay.at[track]) for stay in row if stay.block)
                continue
            for stays in (row, [stay for stay in gathered if track in stay.at]):
                standing = [
                    (Interval(stay.start, leaver.end, stay.at[track]), leaver.length + self.gap)
                    for stay in stays
                    for leaver in stay.leavers
                ]
                model.cumulative([*standing, *halting[track]], length)

    def fill_up(self, stays: list[Stay]) -> None:
        """Implied: at the fullest moment all must stand somewhere, so the room that can be wasted is limited."""

        def there_at(time: int) -> list[tuple[Stay, Leaver]]:
            return [(s, leaver) for s in stays for leaver in s.leavers if s.start.hi <= time < leaver.end.lo]

        there = max((there_at(stay.start.hi) for stay in stays), key=len, default=[])
        shortest = min((leaver.length for _, leaver in there), default=1)
        for grain in (shortest, METRE):
            loads = []
            for track in dict.fromkeys(track for stay, _ in there for track in stay.at):
                terms = [(stay.at[track], leaver.length // grain) for stay, leaver in there if track in stay.at]
                fills = 1  # a bit for each load that some of them add up to
                for _, weight in terms:
                    fills |= fills << weight
                fills &= (2 << self.tracks[track].length // grain) - 1
                loads.append(self.model.new_int(0, fills.bit_length() - 1))
                self.model.linear([*terms, (loads[-1], -1)], 0, 0)
            self.model.linear([(load, 1) for load in loads], lo=sum(leaver.length // grain for _, leaver in there))
