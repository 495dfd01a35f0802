"""Replays a plan event by event. A fault is recorded and then set aside, so that checking always goes on."""

from collections import defaultdict
from itertools import groupby
from typing import Any

from cpshunt.checker.replay import in_place
from cpshunt.checker.replay.positions import Positions
from cpshunt.checker.replay.sidings import Sidings
from cpshunt.checker.replay.trace import Event, Shunt, Standing, Trace, named
from cpshunt.domain.clock import duration_text
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Sighting
from cpshunt.domain.settings import LONGEST_TRIP
from cpshunt.domain.yard import End, opposite

Order = tuple[int, Action]


def replay(plan: Plan) -> Trace:
    return _Replay(plan, positioned=plan.world.rules.positions).run()


def replay_with_positions(plan: Plan) -> tuple[Trace, Positions]:
    """Also where the rules have none. Each push-up that would be needed is then a warning."""
    replaying = _Replay(plan, positioned=True)
    assert replaying.sidings.positions
    return replaying.run(), replaying.sidings.positions


class _Replay:
    def __init__(self, plan: Plan, *, positioned: bool) -> None:
        self.world = plan.world
        self.trace = Trace(plan, self.world, pending={u.id: list(u.tasks) for u in self.world.units.values()})
        self.sidings = Sidings(self.trace, Positions(self.trace) if positioned else None)
        self.due: dict[str, tuple[str, int]] = {}  # units that the plan brings in before their train is there
        self.pushing: list[tuple[Standing, int]] = []
        self.entering: list[tuple[Shunt, Standing, End]] = []
        self.running_through: list[Order] = []

    def run(self) -> Trace:
        world = self.world
        for stock in world.opening:
            train = Standing([unit.id for unit in stock.units], stock.track, stock.facing, world.start)
            self.sidings.put(train, "B", world.start, driven=False)
        for track in dict.fromkeys(stock.track for stock in world.opening):
            stated = [stock.position for stock in world.opening if stock.track == track]
            if self.sidings.positions:
                self.sidings.positions.open_with(self.sidings.rows[track], stated)
        self.sidings.record_rows(world.start)
        orders = sorted(enumerate(self.trace.plan.actions), key=lambda order: order[1].start)
        by_second = {time: list(group) for time, group in groupby(orders, key=lambda order: order[1].start)}
        sightings = defaultdict(list)
        for sighting in world.sightings:
            sightings[sighting.time].append(sighting)
        for time in sorted({*by_second, *sightings}):
            for sighting in sightings[time]:
                self.find(sighting)
            self.second(by_second.get(time, []))
            self.sidings.record_rows(time)
        for row in self.sidings.rows.values():
            for train in row:
                self.sidings.close_stays(train, None, max(world.end, train.free_at))
        return self.trace

    def second(self, orders: list[Order]) -> None:
        """Within one second, trains leave before others arrive, and moving trains reach their tracks last."""
        arrivals = [order for order in orders if order[1].kind == "arrive"]
        arriving = {unit for _, action in arrivals for unit in action.units}
        first, then = [], []
        for order in orders:
            if order[1].kind == "arrive":
                continue
            if arriving.isdisjoint(order[1].units):
                first.append(order)
            else:
                arriving.update(order[1].units)
                then.append(order)
        if first:
            self.act(first)
        for order in arrivals:
            self.arrive(*order)
        if then:
            self.act(then)
        for train, index in self.pushing:
            if self.sidings.train_of.get(train.units[0]) is train:
                self.sidings.stop(train, index)
                self.sidings.keep_clear_of_leavers(train, index)
        self.pushing.clear()
        for shunt, train, end in self.entering:
            self.sidings.put(train, end, shunt.action.start, actions=(shunt.index,))
        self.entering.clear()
        for order in self.running_through:
            in_place.serve_on_the_move(self.sidings, *order)
        self.running_through.clear()

    def is_on_the_move(self, action: Action) -> bool:
        """Whether an order is for a facility that serves passing trains, and its train does not stand there."""
        facility = self.world.yard.facility.get(action.facility or "")
        if not (action.kind == "service" and facility and facility.run_through):
            return False
        train = self.sidings.train_of.get(next(iter(action.units), ""))
        return train is None or train.track != action.track

    def act(self, orders: list[Order]) -> None:
        leaving: list[Order] = []
        for index, action in orders:
            if action.kind in ("move", "depart"):
                leaving.append((index, action))
            elif action.kind == "pass":
                self.trace.held_up[action.train or ""] = Event(index, action.start, ())
            elif action.kind == "break":
                continue
            elif action.facility and self.is_on_the_move(action):
                self.running_through.append((index, action))
            elif action.kind == "combine":
                self.combine(index, action)
            elif action.kind == "push-up":
                self.push_up(index, action)
            elif train := self.engage(index, action, action.units):
                in_place.ACTIONS[action.kind](self.sidings, index, action, train)
        # Trains that leave in the same second must each be outermost before any of them has gone.
        exits: dict[Standing, tuple[int, Action, End]] = {}
        for index, action in leaving:
            train = self.engage(index, action, action.units)
            if train in exits:
                self.fault("train", index, action, f"{named(action.units)} cannot {action.kind}: it has just left")
            elif train and (end := self.way_out(index, action, train)):
                exits[train] = index, action, end
        for train, (index, action, end) in exits.items():
            if self.sidings.train_of.get(train.units[0]) is train:
                (self.move if action.kind == "move" else self.depart)(index, action, train, end)

    def fault(self, rule: str, index: int, action: Action, text: str, **fields: Any) -> None:
        fields["units"] = (*action.units, *fields.get("units", ()))
        self.trace.conflict(rule, action.start, action.end, action.track, text, actions=(index,), **fields)

    def engage(self, index: int, action: Action, units: tuple[str, ...]) -> Standing | None:
        """The train that an action concerns, which is then busy until the action ends."""
        cannot = f"{named(units)} cannot {f'have its {action.task}' if action.task else action.kind}"
        present = [unit for unit in dict.fromkeys(units) if unit in self.sidings.train_of]
        if len(present) < len(units) or not present:
            missing = [unit for unit in units if unit not in present]
            self.fault("train", index, action, f"{cannot}: {named(missing) or 'such a train'} is not in the yard")
        if not present:
            return None
        train = self.sidings.train_of[present[0]]
        if set(train.units) != set(present):
            coupled = dict.fromkeys(named(self.sidings.train_of[unit].units) for unit in present)
            self.fault("train", index, action, f"{cannot}: the units stand as {' and '.join(coupled)}")
            train = self.sidings.regroup(present)
        if train.track != action.track:
            self.fault("place", index, action, f"{cannot}: it stands on {self.trace.label(train.track)}")
        if action.start < train.free_at:
            text = f"{cannot}: it is busy until {self.world.when(train.free_at)}"
            self.fault("busy", index, action, text, amount=train.free_at - action.start, measure="seconds")
        for name, time in {self.due[unit] for unit in present if unit in self.due}:
            if action.start < time:
                text = f"{cannot}: it only arrives at {self.world.when(time)}, in train {name}"
                self.fault("timetable", index, action, text, amount=time - action.start, measure="seconds")
        train.free_at = max(action.start, action.end)
        return train

    def push_up(self, index: int, action: Action) -> None:
        """The train keeps its place in the row and its direction."""
        if train := self.engage(index, action, action.units):
            self.trace.push_ups.append(Shunt(index, action, tuple(train.units), train.track, action.start, None))
            self.pushing.append((train, index))
            train.last_shunt = None

    def combine(self, index: int, action: Action) -> None:
        portions = (action.portion, tuple(unit for unit in action.units if unit not in action.portion))
        trains = [self.engage(index, action, units) for units in portions]
        if trains[0] and trains[1] and trains[0] is not trains[1]:
            in_place.combine(self.sidings, index, action, trains[0], trains[1])

    def arrive(self, index: int, action: Action) -> None:
        arrival, when = self.world.arrival.get(action.train or ""), self.world.when
        if arrival is None or arrival.id in self.trace.arrived:
            cause = "has already arrived" if arrival else "does not run"
            self.fault("timetable", index, action, f"train {action.train} {cause}", trains=(action.train,))
            return
        units, trains = [unit.id for unit in arrival.units], (arrival.id,)
        if set(units) != set(action.units):
            text = f"train {arrival.id} brings {named(units)}, not {named(action.units)}"
            self.fault("timetable", index, action, text, units=units, trains=trains)
        if action.track != arrival.track:
            text = f"train {arrival.id} arrives on {self.trace.label(arrival.track)} instead"
            self.fault("timetable", index, action, text, trains=trains, tracks=(arrival.track,))
        if action.start < arrival.time and not action.is_fact:
            early = arrival.time - action.start
            text = (
                f"train {arrival.id} only arrives at {when(arrival.time)}, {duration_text(early)} after the plan has it"
            )
            self.fault("timetable", index, action, text, trains=trains, amount=early, measure="seconds")
            self.due.update(dict.fromkeys(units, (arrival.id, arrival.time)))
        self.trace.arrived[arrival.id] = Event(index, action.start, tuple(units))
        train = Standing(units[::-1] if arrival.end == "A" else units, arrival.track, None, action.start)
        self.sidings.put(train, arrival.end, action.start, arrival=arrival.id, actions=(index,))
        self.sidings.keep_clear_of_leavers(train, index)

    def way_out(self, index: int, action: Action, train: Standing) -> End | None:
        """The end that a train leaves by, checked to be clear and to be ahead of it."""
        yard, name = self.world.yard, named(train.units)
        if action.kind == "depart":
            departure = self.world.departure.get(action.train or "")
            end = departure.end if departure else train.facing or "A"
        elif not action.route or action.route[-1] not in yard.track or any(p not in yard.parts for p in action.route):
            self.fault("route", index, action, f"the route of {name} does not lead over known parts to a track")
            return None
        else:
            end = yard.end_towards(train.track, action.route[0]) or train.facing or "A"
        if blockers := self.sidings.in_the_way(train, end):
            others = " and ".join(named(blocker.units) for blocker in blockers)
            text = f"{name} cannot leave by the {end} end; {others} stand{'s' * (len(blockers) == 1)} in front of it"
            units = [unit for blocker in blockers for unit in blocker.units]
            row = self.sidings.picture(train.track)
            trains = (action.train,) if action.train else ()
            self.fault("blocked", index, action, text, units=units, trains=trains, amount=len(blockers), row=row)
        if train.facing == opposite(end):
            self.fault(
                "reversal", index, action, f"{name} leaves by the {end} end, where it came in, without reversing"
            )
        return end

    def goes_on(self, train: Standing, move: Action) -> bool:
        """Whether a move belongs to the same trip as the one before it."""
        rules, previous = self.world.rules, train.last_shunt
        if previous is None:
            return False
        turning = train.reversal.end - train.reversal.start if train.reversal else 0
        if rules.edition > 1:
            turning = min(turning, in_place.reversal_time(self.sidings, train))
            first = previous
            while first.follows:
                first = first.follows
            if move.end - first.action.start > LONGEST_TRIP:
                return False
        margins = rules.formation + rules.release + rules.headway
        return move.start - previous.action.end <= max(turning, self.world.yard.track[train.track].min_stay, margins)

    def move(self, index: int, action: Action, train: Standing, end: End) -> None:
        reversal, follows = train.reversal, train.last_shunt if self.goes_on(train, action) else None
        runs_into_it = reversal is not None and reversal.end == action.start and not reversal.staff
        duty_start = reversal.start if reversal and runs_into_it else action.start
        shunt = Shunt(index, action, tuple(train.units), train.track, duty_start, follows)
        self.trace.shunts.append(shunt)
        self.sidings.take(train, end, action.start, actions=(index,))
        entry = self.world.yard.end_towards(shunt.destination, (train.track, *action.route)[-2]) or "A"
        units = train.units[::-1] if entry == end else train.units
        self.entering.append((shunt, Standing(units, shunt.destination, None, action.end, shunt), entry))

    def depart(self, index: int, action: Action, train: Standing, end: End) -> None:
        departure = self.world.departure.get(action.train or "")
        if departure is None or departure.id in self.trace.departed:
            cause = "has already left" if departure else "does not run"
            self.fault("timetable", index, action, f"train {action.train} {cause}", trains=(action.train,))
            self.sidings.take(train, end, action.start, actions=(index,))
            return
        if train.track != departure.track:
            text = f"train {departure.id} leaves from {self.trace.label(departure.track)} instead"
            self.fault("timetable", index, action, text, trains=(departure.id,), tracks=(departure.track,))
        head_first = tuple(train.units if end == "A" else train.units[::-1])
        self.trace.departed[departure.id] = Event(index, action.start, head_first)
        self.sidings.take(train, end, action.start, departure.id, (index,))

    def find(self, sighting: Sighting) -> None:
        train = self.sidings.train_of.get(sighting.unit)
        if train is None:
            text = f"{sighting.unit} is reported here, but it is not in the yard then"
            self.trace.conflict("train", sighting.time, sighting.time, sighting.track, text, units=(sighting.unit,))
            return
        self.sidings.take(train, None, sighting.time)
        found = Standing(train.units, sighting.track, None, max(train.free_at, sighting.time))
        self.sidings.put(found, sighting.end, sighting.time, driven=False)
        self.sidings.loosen(sighting.track)
