"""The price of departing from a reference plan, unit by unit."""

from collections.abc import Iterator

from attrs import frozen

from cpshunt.domain.outage import NEVER
from cpshunt.model.draft import Draft, Journey
from cpshunt.model.prices.pins import orders_that_stand, same_units
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, constant
from cpshunt.model.situation import Block, Key, Tail, as_planned
from cpshunt.model.variables import CHANGES, WORK, Build, Chain

HOUR = 3600


def changes_are_priced(build: Build) -> None:
    """The orders that people have are priced in a rank of their own, and all orders again as work."""
    baseline, until = build.scope.baseline, build.scope.handed_out_until
    if baseline is not None:
        _Changes(build, baseline, until, as_work=False).add()
        if until != NEVER:
            _Changes(build, baseline, NEVER, as_work=True).add()


def put_off_tasks_are_priced(build: Build) -> None:
    """In a repair, by the whole hours that each starts later than it was to."""
    model, weight, old_starts = build.model, build.world.weights.put_off_hour, build.scope.task_starts
    for job in (job for chain in build.free for job in chain.jobs.values()) if weight and old_starts else ():
        for unit, task in job.tasks:
            was = old_starts.get((unit, task.kind), NEVER)
            if job.start.hi >= was + HOUR:
                hours = model.new_int(0, (job.start.hi - was) // HOUR)
                model.linear(((job.start, 1), (hours, -HOUR)), hi=was + HOUR - 1, when=(job.done,))
                build.charge(WORK, hours, weight)


@frozen
class _Likeness:
    same_way: Lit  # routes, tasks and people
    times: list[tuple[Int, int]]  # each time beside the reference's


class _Changes:
    """The changes to the orders that are due before `until`."""

    def __init__(self, build: Build, baseline: Draft, until: int, *, as_work: bool) -> None:
        self.build, self.model, self.weights, self.situation = build, build.model, build.world.weights, build.situation
        self.baseline, self.until, self.as_work = baseline, until, as_work
        self.likeness: dict[Chain, _Likeness] = {}

    def charge(self, amount: Int | Lit, weight: int, count: int) -> None:
        weights = self.weights
        if self.as_work:
            self.build.charge(WORK, amount, count * weights.for_later(weight))
        elif weights.resemblance is None:
            self.build.charge(CHANGES, amount, count * weight)
        else:
            self.build.charge(WORK, amount, count * weight * weights.resemblance // weights.changed_unit)

    def is_due(self, lit: Lit, time: Int) -> Lit:
        return FALSE if lit == FALSE else self.model.all_of(lit, self.model.lt(time, constant(self.until)))

    def add(self) -> None:
        build, baseline, weights = self.build, self.baseline, self.weights
        for chain in build.free:
            if journey := baseline.journeys.get(chain.key):
                self.price_orders(chain, journey)
        old_sink = {u: match.sink for block, match in baseline.matches.items() for u in self.situation.units(block)}
        for block, options in build.matches.items():
            units = [unit for unit in self.situation.units(block) if unit in old_sink]
            for match, lit in options.items():
                moved = sum(self.departure(old_sink[unit]) != self.departure(match.sink) for unit in units)
                self.charge(lit, weights.changed_departure, moved)
                if block not in build.chains and baseline.matches.get(block) != match:
                    changed = len(units) if self.until == NEVER else moved
                    self.charge(lit, weights.changed_unit + weights.changed_track, changed)
            if units and block in build.chains:
                self.price_units(block, len(units))

    def departure(self, sink: str | None) -> str | None:
        is_due = sink is not None and self.situation.sinks[sink].time < self.until
        return as_planned(sink) if sink and is_due and self.situation.sinks[sink].departure else None

    def price_orders(self, chain: Chain, old: Journey) -> None:
        units, weight = len(chain.consist.types), self.weights.changed_order
        for _, start, stands in orders_that_stand(self.build, chain, old):
            if start < self.until:
                self.charge(~self.model.all_of(stands, same_units(self.build, self.baseline, chain)), weight, units)
        for added in chain.moves[sum(leg.start < self.until for leg in old.legs) :]:
            self.charge(self.is_due(added.on, added.start), weight, 2 * units)

    def ends_early(self, key: Key) -> bool:
        """Whether the old journey's last order, a split or a departure, is one of those that count."""
        old, baseline = self.baseline.journeys[key], self.baseline
        if onward := baseline.after(key):
            return baseline.journeys[onward[0]].coupled < self.until
        return (old.end if isinstance(key, Tail) or key in baseline.matches else old.coupled) < self.until

    def like(self, chain: Chain) -> _Likeness:
        if chain not in self.likeness:
            old = self.baseline.journeys.get(chain.key)
            self.likeness[chain] = self.likeness_to(chain, old) if old else _Likeness(self.starts_later(chain), [])
        return self.likeness[chain]

    def starts_later(self, chain: Chain) -> Lit:
        """A train that the reference does not have comes of a coupling, which must not be due in either plan."""
        if isinstance(chain.key, Tail):
            return ~self.is_due(TRUE, chain.coupled)
        parent = next((key for key in self.build.before(chain.key)[::-1] if key in self.baseline.journeys), None)
        return TRUE if parent and not self.ends_early(parent) else FALSE

    def likeness_to(self, chain: Chain, old: Journey) -> _Likeness:
        whole = self.ends_early(chain.key)
        legs = [leg for leg in old.legs if leg.start < self.until]
        works = {work.job: work for work in old.works if work.start < self.until}
        if len(legs) >= len(chain.stays) or not works.keys() <= chain.jobs.keys():
            return _Likeness(FALSE, [])
        conditions, times = [], []
        if whole or legs or works:
            conditions.append(chain.stays[0].came.at.get(old.stops[0].track, FALSE))
        if whole:
            conditions.append(chain.stays[len(legs)].last)
        else:
            conditions += [~self.is_due(move.on, move.start) for move in chain.moves[len(legs) :][:1]]
            conditions.append(~self.is_due(chain.splits, chain.coupled))
        for leg, move in zip(legs, chain.moves, strict=False):
            conditions += [
                move.routes.get(leg.route, FALSE),
                move.drivers.get(leg.driver, FALSE) if leg.driver else TRUE,
            ]
            times.append((move.start, leg.start))
        if self.until == NEVER:
            conditions += [~job.done for key, job in chain.jobs.items() if key not in works]
        for key, work in works.items():
            job = chain.jobs[key]
            conditions += [job.is_placed_like(work), job.facilities.get(work.facility, FALSE)]
            conditions.append(job.crews.get(work.crew, FALSE) if work.crew else TRUE)
            times += [(job.start, work.start), (job.end, work.end)]
        if isinstance(chain.key, Tail) and old.coupled >= self.until:
            conditions.append(self.starts_later(chain))
        elif isinstance(chain.key, Tail) or (
            whole and chain.splits != FALSE and chain.key not in self.baseline.matches
        ):
            times.append((chain.coupled, old.coupled))
            if old.coupling and chain.coupling:
                conditions.append(chain.coupling.people.get(old.coupling.staff, FALSE))
        elif whole and self.until != NEVER and chain.key in self.baseline.matches:
            conditions.append(~chain.splits)
        return _Likeness(self.model.all_of(*conditions), times)

    def price_units(self, block: Block, units: int) -> None:
        build, baseline, model = self.build, self.baseline, self.model
        chains, old, options = build.lineage(block), baseline.matches.get(block), build.matches[block]
        if block in baseline.journeys and self.ends_early(block):
            conditions = [model.any_of(lit for match, lit in options.items() if old and match.sink == old.sink)]
            if old and old.sink and baseline.combines_in(block):
                chains += [build.chains[tail] for tail in build.after(old.slots(block)) if tail in build.chains]
            keys = [chain.key for chain in chains]
            if old and any(key not in keys for key in baseline.journeys_of(block)):
                conditions.append(FALSE)
        else:
            conditions = [~lit for match, lit in options.items() if self.departure(match.sink)]
            conditions += [~self.is_due(lit, tail.coupled) for lit, tail in build.tails(block, first=True)]
        same_way = model.all_of(*conditions, *(self.like(chain).same_way for chain in chains))
        times = [*(pair for chain in chains for pair in self.like(chain).times), *self.timetabled(chains)]
        self.price(build.leaf[block], same_way, times, units)

    def timetabled(self, chains: list[Chain]) -> Iterator[tuple[Int, int]]:
        first, last = self.baseline.journeys.get(chains[0].key), self.baseline.journeys.get(chains[-1].key)
        if first and first.start < self.until:
            yield chains[0].stays[0].came.start, first.start
        if last and last.end < self.until and len(last.legs) < len(chains[-1].stays):
            yield chains[-1].stays[len(last.legs)].end, last.end

    def price(self, leaf: Lit, same_way: Lit, times: list[tuple[Int, int]], units: int) -> None:
        model, weights = self.model, self.weights
        untouched = same_way if same_way == FALSE or not times else model.new_bool()
        model.clause(~untouched, same_way)
        for time, old in times:
            model.require_eq(time, constant(old), untouched)
        self.charge(model.all_of(leaf, ~untouched), weights.changed_unit, units)
        near = same_way
        if untouched != same_way and weights.shifted_minute and not self.as_work:
            # A shift that would cost more than another track is priced as another track.
            near, minutes = model.new_bool(), model.new_int(0, weights.changed_track // weights.shifted_minute)
            model.clause(~near, same_way)
            model.clause(~untouched, near)
            for time, old in times:
                model.linear(((time, 1), (minutes, -60)), hi=old, when=(near,))
                model.linear(((time, 1), (minutes, 60)), lo=old, when=(near,))
            self.charge(minutes, weights.shifted_minute, units)
        self.charge(model.all_of(leaf, ~near), weights.changed_track, units)
