"""How long a train must stand, how long it may, and when two moves are one trip."""

from collections import defaultdict

from cpshunt.domain.yard import Track
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant
from cpshunt.model.situation import Block, Source
from cpshunt.model.variables import SERVICE, WORK, Build, Chain, Stay


def trains_stand_as_they_may(build: Build) -> None:
    for chain in build.free:
        for stay in chain.stays:
            if stay.index or isinstance(chain.key, Block):
                _Standing(build, stay).add()


class _Standing:
    def __init__(self, build: Build, stay: Stay) -> None:
        self.build, self.model, self.stay, self.rules = build, build.model, stay, build.world.rules
        key = stay.chain.key
        self.source: Source | None = (
            build.situation.sources[key.source] if isinstance(key, Block) and not stay.index else None
        )
        self.margins = self.rules.formation + self.rules.release + self.rules.headway
        # The dwells that apply, each with the literal that says so.
        self.departs = [(self.model.all_of(lit, stay.last), *margins) for margins, lit in stay.chain.departs.items()]
        self.dwells = [(lit, dwell) for lit, dwell, _ in self.departs]
        if self.source and self.source.dwell is not None:
            self.dwells.append((stay.came.first, self.source.dwell))
        self.timetabled = self.model.any_of(lit for lit, _ in self.dwells)

    def at_most(self, seconds: int) -> Lit:
        return self.model.le(self.stay.end, self.stay.came.standing.plus(seconds))

    def add(self) -> None:
        model, stay = self.model, self.stay
        tracks = [(self.build.world.yard.track[name], here) for name, here in stay.counted.items()]
        for lit, dwell in self.dwells:
            if dwell:
                model.require_le(stay.came.standing.plus(dwell), stay.end, lit, stay.on, stay.leaves)
        # Coupling in no time still takes a stay of a second, or the order on the track would be undefined.
        key, consist = stay.chain.key, stay.chain.consist
        if self.source and key != self.source.whole and not consist.split_time:
            model.require_le(stay.came.start.plus(1), stay.end, stay.on)
        if not consist.combine_time:
            model.require_le(stay.came.start.plus(1), stay.end, stay.chain.joins, stay.last)
        for track, here in tracks:
            if track.min_stay:
                model.require_le(
                    stay.came.standing.plus(track.min_stay),
                    stay.end,
                    here,
                    stay.leaves,
                    ~self.timetabled,
                    stay.came.faces,
                )
        if stay.index and stay.index < len(stay.chain.moves):
            stay.joined = self.joins_moves(tracks)
        for track, here in tracks:
            if not track.parking or track.kind == "platform":
                self.limit_waiting(track, here)

    def joins_moves(self, tracks: list[tuple[Track, Lit]]) -> Lit:
        model, stay = self.model, self.stay
        turned = (
            model.all_of(stay.turns, self.at_most(stay.chain.consist.reversal_time)) if stay.turns != FALSE else FALSE
        )
        by_pause = defaultdict(list)
        for track, here in tracks:
            by_pause[max(track.min_stay, self.margins)].append(here)
        brief = [
            self.at_most(pause) if len(by_pause) == 1 else model.all_of(model.any_of(lits), self.at_most(pause))
            for pause, lits in by_pause.items()
        ]
        # A task ends the trip, even one that fits in the pause.
        quick = [job for job in stay.chain.jobs.values() if job.duration.lo <= max(by_pause, default=0)]
        served = (job.stays.get(stay.index, FALSE) for job in quick)
        moves_on = model.all_of(stay.chain.moves[stay.index].on, ~stay.pushes, ~stay.came.pushed)
        return model.all_of(model.any_of((turned, *brief)), moves_on, *(~lit for lit in served))

    def work_on(self, track: Track) -> list[tuple[Int | Lit, int]]:
        """The time that the train is busy during the stay."""
        model, stay, chain = self.model, self.stay, self.stay.chain
        work: list[tuple[Int | Lit, int]] = [(stay.turns, chain.consist.reversal_time)]
        for job in chain.jobs.values():
            here = job.stays.get(stay.index, FALSE)
            if here != FALSE and track.name in self.build.situation.tracks_for[job.kind]:
                spent = None if job.duration.fixed else model.pick(((here, job.duration), (~here, constant(0))))
                work.append((here, job.duration.lo) if spent is None else (spent, 1))
        if self.source:
            work.append((stay.came.first, self.source.busy))
            work.append((TRUE, chain.consist.split_time * (chain.key != self.source.whole)))
        for lit, tail in self.build.tails(chain.key, first=True):
            if tail.free:
                work.append((model.all_of(lit, stay.last, tail.stays[0].turns), tail.consist.reversal_time))
        return [*work, (model.all_of(chain.joins, stay.last), chain.consist.combine_time)]

    def limit_waiting(self, track: Track, here: Lit) -> None:
        """Off a parking track a train stands only for its work, its dwell or the interlocking, or in a queue."""
        build, model, stay, weights = self.build, self.model, self.stay, self.build.world.weights
        linger, turning = build.world.linger(track), build.world.linger(track, turns=True)
        allowed = [model.all_of(lit, self.at_most(max(dwell, linger))) for lit, dwell in self.dwells if dwell or linger]
        for lit, _, ahead in self.departs:
            allowed += [model.all_of(lit, self.at_most(ahead))] if ahead else []
            if turning > linger and self.source and self.source.dwell is not None:
                allowed.append(model.all_of(lit, stay.came.first, self.at_most(turning)))
        if self.margins:
            allowed.append(model.all_of(~self.timetabled, self.at_most(self.margins)))
        if track.min_stay > self.margins:  # opening stock need not stay, and so may not
            allowed.append(model.all_of(~self.timetabled, stay.came.faces, self.at_most(track.min_stay)))
        idle = [(stay.end, 1), (stay.came.standing, -1), *((value, -weight) for value, weight in self.work_on(track))]
        idle.append((TRUE, -track.max_wait))
        excused = model.any_of(allowed)
        if track.parking:
            parks = model.new_bool()
            build.charge(WORK, parks, weights.platform_parking)
            model.linear(idle, hi=0, when=(here, ~excused, ~parks))
            model.clause(~here, stay.leaves, parks)
        elif self.source and self.source.arrival is None and track.name == self.source.track:
            grace = max([linger, *(dwell for _, dwell in self.dwells)]) if self.source.dwell is not None else 0
            stranded = model.new_int(0, stay.end.hi - stay.came.standing.lo)
            build.charge(SERVICE, stranded, weights.stranded * build.urgency(self.source.key))
            beyond_grace = [(stay.end, 1), (stay.came.standing, -1), (TRUE, -grace)] if grace else idle
            model.linear([*beyond_grace, (stranded, -1)], hi=0, when=(here, ~excused, stay.came.first))
            model.linear(idle, hi=0, when=(here, ~excused, ~stay.came.first))
            model.clause(~here, stay.leaves, stay.came.first)
        else:
            model.linear(idle, hi=0, when=(here, ~excused))
            model.clause(~here, stay.leaves)


def units_park_once(build: Build) -> None:
    if build.world.rules.reparking:
        return
    model, situation = build.model, build.situation
    sidings = {track.name for track in build.world.yard.tracks if track.kind in ("siding", "overflow")}

    def parkings(chain: Chain) -> list[Lit]:
        stops = [(stay, here) for stay in chain.stays[1:] for track, here in stay.came.at.items() if track in sidings]
        return [model.all_of(here, ~stay.came.pushed) for stay, here in stops]

    for block in build.placed_blocks():
        source = situation.sources[block.source]
        before = source.track in sidings or any(
            situation.history[unit].tracks & sidings for unit in situation.units(block)
        )
        own = [(here, 1) for chain in build.lineage(block) for here in parkings(chain)]
        later = [(model.all_of(lit, here), 1) for lit, tail in build.tails(block) for here in parkings(tail)]
        model.linear([*own, *later], hi=int(not before), when=(build.leaf[block],))
