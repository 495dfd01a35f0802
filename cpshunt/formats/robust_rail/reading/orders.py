"""Turns a plan's entries into orders, following each train to fill in what the format leaves unsaid."""

from collections import defaultdict, deque
from itertools import accumulate, groupby, pairwise

from attrs import Factory, define, evolve

from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Departure, Slot
from cpshunt.domain.yard import End, Period, opposite
from cpshunt.formats.robust_rail.reading.entries import Entry
from cpshunt.formats.robust_rail.reading.trips import cut_at_turns, reversal_time, spare_time


@define(eq=False)
class _Train:
    units: tuple[str, ...]  # from A to B
    track: str
    facing: End | None  # the end that it can leave by without reversing
    free_at: int
    idle: list[Period] = Factory(list)  # on this track so far


def orders(scenario: Scenario, entries: list[Entry]) -> tuple[Action, ...]:
    follower = _Follower(scenario, entries)
    while follower.later:
        follower.take(follower.later.popleft())
    return tuple(sorted(follower.actions, key=lambda action: action.start))


def _shared(start: int, end: int, needs: list[int]) -> list[tuple[int, int]]:
    """A period cut into stages, in proportion to the time that each needs."""
    shares = needs if any(needs) else [1] * len(needs)
    return list(pairwise(start + (end - start) * done // sum(shares) for done in accumulate(shares, initial=0)))


class _Follower:
    def __init__(self, scenario: Scenario, entries: list[Entry]) -> None:
        self.scenario, self.yard = scenario, scenario.yard
        # What takes no time comes first within a second, and an Exit is the last thing that a train does.
        self.later = deque(sorted(entries, key=lambda e: (e.start, e.kind != "Arrive", e.end, e.kind == "Exit")))
        self.actions: list[Action] = []
        self.rows: defaultdict[str, list[_Train]] = defaultdict(list)
        self.train_of: dict[str, _Train] = {}
        self.requests = list(scenario.departures)
        self.pending = {(unit.id, task.kind) for unit in scenario.units.values() for task in unit.tasks}
        self.arrival_of = {unit.id: train for train in scenario.arrivals for unit in train.units}
        for stock in scenario.opening:
            self.put(_Train(tuple(unit.id for unit in stock.units), stock.track, None, scenario.start), "B")

    def put(self, train: _Train, end: End) -> None:
        row = self.rows[train.track]
        row.insert(0 if end == "A" else len(row), train)
        self.train_of.update(dict.fromkeys(train.units, train))

    def replace(self, old: _Train, *new: _Train) -> None:
        row = self.rows[old.track]
        at = row.index(old) if old in row else len(row)
        row[at : at + 1] = new
        self.train_of.update({unit: train for train in new for unit in train.units})

    def engage(self, entry: Entry) -> _Train:
        """The train of an entry. Where the plan is wrong about it, the plan's word is taken."""
        known = self.train_of.get(entry.units[0])
        stated = entry.location if entry.location in self.yard.track else None
        if known and set(known.units) == set(entry.units):
            train = known
        else:
            track = known.track if known else self.arrival_of[entry.units[0]].track
            train = _Train(entry.units, track, None, entry.start)
            self.put(train, "B")
        train.track = stated or train.track
        train.idle.append(Period(train.free_at, entry.start))
        train.free_at = entry.end
        return train

    def take(self, entry: Entry) -> None:
        if entry.kind == "Arrive":
            self.arrive(entry)
        elif entry.kind not in ("Wait", "StandIn", "StandOut") and (entry.kind != "Move" or entry.parts):
            handlers = {"Move": self.move, "Exit": self.exit, "Reverse": self.reverse, "Split": self.split}
            handlers |= {"Combine": self.combine, "Service": self.serve}
            handlers[entry.kind](entry, self.engage(entry))
        elif entry.kind == "Move" and entry.start < entry.end:
            entry.node.warn("this Move has no track parts as resources, so the train stays; list them, or take it out")

    def arrive(self, entry: Entry) -> None:
        """Opening stock may have an Arrive too. One that takes time is a train held outside until its end."""
        if arrival := self.arrival_of.get(entry.units[0]):
            units = tuple(unit.id for unit in arrival.units)[:: -1 if arrival.end == "A" else 1]
            listed = units if set(units) == set(entry.units) else entry.units
            self.actions.append(Action("arrive", entry.end, entry.end, listed, arrival.track, arrival.id))
            self.put(_Train(units, arrival.track, opposite(arrival.end), entry.end), arrival.end)

    def turn_towards(self, train: _Train, end: End | None) -> bool:
        """Put in an unwritten reversal, as late as the train has time for it. Says whether it now faces that end."""
        if end is None or train.facing != opposite(end):
            return True
        needed = reversal_time(self.scenario, train.units)
        for idle in reversed(train.idle):
            if idle.end - idle.start >= needed:
                self.actions.append(Action("reverse", idle.end - needed, idle.end, train.units, train.track))
                return True
        return False

    def move(self, entry: Entry, train: _Train) -> None:
        origin, *route = (part for part, _ in groupby((train.track, *entry.parts)))
        whole = Action("move", entry.start, entry.end, train.units, origin, route=tuple(route))
        if not self.turn_towards(train, self.yard.end_towards(origin, route[0]) if route else None):
            turned = entry.start + reversal_time(self.scenario, train.units)
            if spare_time(self.scenario, evolve(whole, start=turned)) >= 0:
                self.actions.append(Action("reverse", entry.start, turned, train.units, origin))
                whole = evolve(whole, start=turned)
        for action in cut_at_turns(self.scenario, whole):
            self.actions.append(evolve(action, units=train.units))
            if action.route and action.route[-1] in self.yard.track:
                way_out = self.yard.end_towards(action.track, action.route[0])
                way_in = self.yard.end_towards(action.route[-1], (action.track, *action.route)[-2]) or "A"
                self.replace(train)
                units = train.units[::-1] if way_in == way_out else train.units
                train = _Train(units, action.route[-1], opposite(way_in), action.end)
                self.put(train, way_in)

    def fits(self, slots: tuple[Slot, ...], units: tuple[str, ...]) -> bool:
        return len(slots) == len(units) and any(
            all(
                s.type == self.scenario.units[u].type and s.unit in (None, u) for s, u in zip(slots, order, strict=True)
            )
            for order in ((units, units[::-1]) if self.scenario.rules.mirrored_departures else (units,))
        )

    def exit(self, entry: Entry, train: _Train) -> None:
        """An Exit does not name its departure. Closing stock may have one too."""

        def misfit(request: Departure) -> tuple[bool, bool, bool, int]:
            head_first = train.units if request.end == "A" else train.units[::-1]
            late = entry.start - request.time
            return request.track != train.track, late < 0, not self.fits(request.slots, head_first), abs(late)

        request = min(self.requests, key=misfit, default=None)
        stays = any(stock.track == train.track for stock in self.scenario.closing) or entry.start >= self.scenario.end
        if stays and (request is None or any(misfit(request)[:3])):
            return
        if request is None:
            entry.node.wrong("every departure of the scenario has already left")
            return
        self.requests.remove(request)
        self.turn_towards(train, request.end)
        self.actions.append(Action("depart", entry.start, entry.start, train.units, train.track, request.id))
        self.replace(train)

    def reverse(self, entry: Entry, train: _Train) -> None:
        train.facing = opposite(train.facing) if train.facing else None
        self.actions.append(Action("reverse", entry.start, entry.end, train.units, train.track))

    def portions(self, train: _Train) -> list[tuple[str, ...]]:
        """Later entries tell where a train is split, from A to B. If none does, its head comes off, as in TORS."""
        unnamed, named = set(train.units), []
        for entry in self.later:
            if unnamed.isdisjoint(entry.units):
                continue
            if not unnamed.issuperset(entry.units) or len(entry.units) == len(train.units):
                break
            named.append(set(entry.units))
            unnamed -= named[-1]
        if not named:
            named = [{train.units[0 if train.facing == "A" else -1]}]
            unnamed -= named[0]
        named += [set(run) for is_unnamed, run in groupby(train.units, unnamed.__contains__) if is_unnamed]
        portions = [tuple(unit for unit in train.units if unit in portion) for portion in named]
        return sorted(portions, key=lambda portion: train.units.index(portion[0]))

    def split(self, entry: Entry, train: _Train) -> None:
        """HIP splits a train into any number of portions at once. They come off one by one, from the A end."""
        portions = self.portions(train)
        stages = [tuple(u for part in portions[at:] for u in part) for at in range(max(1, len(portions) - 1))]
        needs = [max(self.scenario.type_of[unit].split_time for unit in units) for units in stages]
        for units, portion, (start, end) in zip(stages, portions, _shared(entry.start, entry.end, needs), strict=False):
            self.actions.append(Action("split", start, end, units, train.track, portion=portion))
        self.replace(train, *(_Train(part, train.track, train.facing, entry.end) for part in portions))

    def mates(self, entry: Entry) -> list[Entry]:
        """The other entries of a combine. Several trains may be formed on one track in one second."""
        own, when = set(entry.units), (entry.start, entry.location)
        mates = [e for e in self.later if e.kind == "Combine" and (e.start, e.location) == when]
        formed = next((set(e.units) for e in self.later if own < set(e.units)), set())
        by_units = [mate for mate in mates if set(mate.units) <= formed - own]
        by_child = [mate for mate in mates if set(mate.children) & set(entry.children)]
        chosen = []
        for mate in by_units or by_child or mates:
            if own.isdisjoint(mate.units):
                chosen.append(mate)
                own.update(mate.units)
        return chosen

    def combine(self, entry: Entry, train: _Train) -> None:
        """HIP combines any number of portions at once. They are coupled one by one, from the A end."""
        mates = self.mates(entry)
        if not mates:
            entry.node.wrong("a Combine needs a second entry with the same start and location, for the other portion")
            return
        for mate in mates:
            self.later.remove(mate)
        row, last = self.rows[train.track], max(one.end for one in (entry, *mates))
        trains = sorted((train, *map(self.engage, mates)), key=lambda t: row.index(t) if t in row else len(row))
        formed = list(accumulate(one.units for one in trains))
        needs = [max(self.scenario.type_of[unit].combine_time for unit in units) for units in formed[1:]]
        for (portion, units), (start, end) in zip(pairwise(formed), _shared(entry.start, last, needs), strict=True):
            self.actions.append(Action("combine", start, end, units, train.track, portion=portion))
        for other in trains[1:]:
            self.replace(other)
        facing = train.facing if all(one.facing == train.facing for one in trains) else None
        self.replace(trains[0], _Train(formed[-1], train.track, facing, last))

    def serve(self, entry: Entry, train: _Train) -> None:
        served = tuple(unit for unit in train.units if unit in entry.served and (unit, entry.task) in self.pending)
        self.pending -= {(unit, entry.task) for unit in served}
        offers = (f.name for f in self.yard.facilities if train.track in f.tracks and entry.task in f.tasks)
        self.actions.append(
            Action(
                "service", entry.start, entry.end, train.units, train.track,
                task=entry.task, served=served or entry.served, facility=entry.facility or next(offers, None),
            )
        )  # fmt: skip
