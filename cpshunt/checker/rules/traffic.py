"""Rules between things that want the same part at once: moves, passing trains, standing stock and closures."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from cpshunt.checker.records import Span, Stay
from cpshunt.checker.replay.trace import Trace, named
from cpshunt.domain.approach import Approach
from cpshunt.domain.clock import duration_text
from cpshunt.domain.outage import Closure
from cpshunt.domain.timetable import Arrival, PassingTrain


class User(NamedTuple):
    """A move, an arrival or a passing train."""

    label: str
    start: int
    units: tuple[str, ...] = ()
    trains: tuple[str, ...] = ()
    actions: tuple[int, ...] = ()
    passing: bool = False

    @property
    def timetabled(self) -> bool:
        """It passes at its own time, so it is not this plan's business how it fits with others that do."""
        return self.passing and not self.actions


class Hold(NamedTuple):
    """A period in which a user has a part to itself."""

    user: User
    start: int
    end: int

    @property
    def span(self) -> Span:
        return Span(self.user.label, self.start, self.end)


def _passing_trains(trace: Trace) -> Iterator[tuple[PassingTrain, User, int]]:
    for train in trace.world.passing:
        event = trace.held_up.get(train.id)
        delay = event.time - train.time if event else 0
        actions = (event.index,) if event and delay else ()
        yield train, User(f"train {train.id}", train.time + delay, (), (train.id,), actions, True), delay


def _approaches(trace: Trace) -> Iterator[tuple[Approach, Hold]]:
    for train, event in trace.calls:
        if (approach := trace.world.approach(train)).parts:
            arrives = isinstance(train, Arrival)
            label = f"{'arriving' if arrives else 'departing'} train {train.id}"
            start = event.time - approach.seconds * arrives
            user = User(label, event.time, event.units, (train.id,), (event.index,))
            yield approach, Hold(user, start, start + approach.seconds)


def holds_by_part(trace: Trace) -> dict[str, list[Hold]]:
    """Every reservation of every part, margins included, in time order."""
    world, holds = trace.world, defaultdict(list)
    before, after = world.rules.formation, world.rules.release + world.rules.headway
    for shunt in trace.drives:
        way = f"from {shunt.origin} to {shunt.destination}" if shunt.action.route else "pushing up"
        label = f"{named(shunt.units)} {way}"
        start, cleared = shunt.action.start, shunt.action.end
        user = User(label, start, shunt.units, actions=(shunt.index,))
        hold = Hold(user, start - before, max(cleared, start + 1) + after)
        for part in reversed(shunt.parts):
            holds[part].append(hold)
            if world.rules.sectional_release:
                cleared -= world.yard.parts[part].run_time
                hold = Hold(user, hold.start, max(cleared, start + 1) + after)
    for name, event in trace.arrived.items():
        user = User(f"arriving train {name}", event.time, event.units, (name,), (event.index,))
        holds[world.arrival[name].track].append(Hold(user, event.time, event.time + 1))
    for approach, hold in _approaches(trace):
        for part in approach.parts:
            holds[part].append(Hold(hold.user, hold.start - before, hold.end + after))
    for train, user, delay in _passing_trains(trace):
        for taken in train.occupations(world.yard):
            holds[taken.part].append(Hold(user, taken.start + delay - before, taken.end + delay + after))
    for row in holds.values():
        row.sort(key=attrgetter("start"))
    return holds


def _overlaps(holds: list[Hold]) -> Iterator[tuple[Hold, Hold]]:
    running: list[Hold] = []
    for hold in holds:
        if len(running) == 1 and running[0].end <= hold.start:  # by far the most common case
            running[0] = hold
            continue
        running = [other for other in running if other.end > hold.start]
        yield from ((other, hold) for other in running if other.user is not hold.user)
        running.append(hold)


def _clash(trace: Trace, rule: str, first: Hold, second: Hold, parts: list[str], text: str) -> None:
    end = min(first.end, second.end)
    fields: dict[str, Any] = {
        "amount": end - second.start,
        "measure": "seconds",
        "units": (*second.user.units, *first.user.units),
        "trains": (*second.user.trains, *first.user.trains),
        "actions": (*second.user.actions, *first.user.actions),
        "tracks": parts,
        "spans": (first.span, second.span),
    }
    shunted = [user for user in (first.user, second.user) if not user.passing]
    place = parts[0] if parts else ""
    if len(shunted) == 1 and trace.news_times and shunted[0].start < trace.news_times[-1]:
        trace.concede("blocked-train", second.start, end, place, text, **fields)
    else:
        trace.conflict(rule, second.start, end, place, text, **fields)


def parts_have_one_user(trace: Trace) -> None:
    clashes: dict[frozenset[User], tuple[Hold, Hold, list[str]]] = {}
    for part, holds in holds_by_part(trace).items():
        for first, second in _overlaps(holds):
            if not (first.user.timetabled and second.user.timetabled):
                clashes.setdefault(frozenset((first.user, second.user)), (first, second, []))[2].append(part)
    for first, second, parts in clashes.values():
        parts.sort(key=lambda name: trace.world.yard.parts[name].kind == "link")
        text = f"{second.user.label} needs it while {first.user.label} holds it until {trace.world.when(first.end)}"
        _clash(trace, "route-clash", first, second, parts, text)


def trains_do_not_meet_head_on(trace: Trace) -> None:
    """A move does not hold its origin, so two that leave adjacent tracks for each other at once share no part."""
    setting_off: dict[tuple[int, str, str], Hold] = {}
    for shunt in trace.shunts:
        start, ahead = shunt.action.start, shunt.action.route[0]
        hold = Hold(User(named(shunt.units), start, shunt.units, actions=(shunt.index,)), start, shunt.action.end)
        if other := setting_off.get((start, ahead, shunt.origin)):
            text = f"{hold.user.label} meets {other.user.label} head on"
            _clash(trace, "route-clash", other, hold, [ahead, shunt.origin], text)
        setting_off[start, shunt.origin, ahead] = hold


def arrivals_keep_their_headway(trace: Trace) -> None:
    """From every train that leaves their track. With no headway, two still cannot swap through one end at once."""
    world, headway = trace.world, trace.world.rules.headway
    by_end = {track: sorted(stays, key=lambda stay: stay.end) for track, stays in trace.stays_on.items()}
    for name, event in trace.arrived.items() if world.rules.edition > 1 else ():
        arrival = world.arrival[name]
        stays = by_end.get(arrival.track, [])
        first = bisect_left(stays, event.time - headway, key=lambda stay: stay.end)
        for stay in stays[first : bisect_right(stays, event.time + headway, key=lambda stay: stay.end)]:
            needed, apart = headway or int(stay.exit == arrival.end), abs(stay.end - event.time)
            if stay.exit and apart < needed and set(stay.units).isdisjoint(event.units):
                gap = f"{duration_text(apart)} apart" if apart else "in the same second"
                rule = f"but the headway is {duration_text(headway)}" if headway else f"both by the {stay.exit} end"
                text = f"train {name} arrives and {named(stay.units)} leaves {gap}, {rule}"
                orders = (event.index, stay.actions[-1])[:: 1 if event.time >= stay.end else -1]
                trace.conflict(
                    "headway", max(event.time, stay.end), max(event.time, stay.end), arrival.track, text,
                    amount=needed - apart, measure="seconds", units=(*event.units, *stay.units), trains=(name,),
                    actions=orders,
                )  # fmt: skip


def moves_run_one_at_a_time(trace: Trace) -> None:
    if not trace.world.rules.serial_moves:
        return
    holds = [
        Hold(
            User(named(shunt.units), shunt.action.start, shunt.units, actions=(shunt.index,)),
            shunt.action.start,
            shunt.action.end,
        )
        for shunt in trace.drives
    ]
    for first, second in _overlaps(holds):
        text = f"{second.user.label} starts to move while {first.user.label} moves until {trace.world.when(first.end)}"
        _clash(trace, "serial-moves", first, second, [], text)


def _stock_in_the_way(trace: Trace, track: str, start: int, end: int) -> list[Stay]:
    """An arrival that runs straight on is still there for that second."""
    stays = trace.stays_on.get(track, ()) if start < end else ()
    return [s for s in stays if s.start < end and (start < s.end or start < s.start + bool(s.arrival))]


def _needs_empty(
    trace: Trace, rule: str, track: str, hold: Hold, text: str | Callable[[], str], *, may_wait: bool = False
) -> None:
    """`may_wait`: a train that was there before the news is a concession, since no plan could help it."""
    user, when = hold.user, trace.world.when
    for stay in _stock_in_the_way(trace, track, hold.start, hold.end):
        if not set(stay.units).isdisjoint(user.units):
            continue
        start, end = max(stay.start, hold.start), min(max(stay.end, stay.start + 1), hold.end)
        caught = may_wait and (stay.entry is None or (bool(trace.news_times) and stay.start < trace.news_times[-1]))
        (trace.concede if caught else trace.conflict)(
            "blocked-train" if caught else rule, start, end, track,
            f"{text if isinstance(text, str) else text()}, but {named(stay.units)} stands there until {when(stay.end)}",
            amount=end - start, measure="seconds", units=(*user.units, *stay.units), trains=user.trains,
            actions=(*user.actions, *stay.actions[:1]),
            spans=(Span(named(stay.units), stay.start, stay.end), hold.span),
        )  # fmt: skip


def tracks_run_through_are_empty(trace: Trace) -> None:
    for shunt in trace.shunts:
        for part in shunt.action.route[:-1]:
            if part in trace.stays_on:
                user = User(named(shunt.units), shunt.action.start, shunt.units, actions=(shunt.index,))
                hold = Hold(user, shunt.action.start, shunt.action.end)
                _needs_empty(
                    trace, "through", part, hold, f"{user.label} runs through on its way to {shunt.destination}"
                )


def ways_in_and_out_are_clear(trace: Trace) -> None:
    for train, event in trace.calls:
        if bar := trace.world.bar_to(train):
            text = f"train {train.id} cannot run: {bar}"
            fields: dict[str, Any] = {"units": event.units, "trains": (train.id,), "actions": (event.index,)}
            trace.conflict("route", event.time, event.time, train.track, text, **fields)
    closures = [closure for closure in trace.world.closures if not closure.facility]
    for approach, hold in _approaches(trace):
        user = hold.user
        for track in approach.tracks:
            _needs_empty(trace, "through", track, hold, f"{user.label} runs through")
        for closure in (closure for closure in closures if closure.part in approach.parts):
            begun = closure.known is not None and hold.start < closure.known
            if hold.start < closure.until() and closure.start < hold.end and not begun:
                text = f"{user.label} needs it, but it is {closure_text(trace, closure)}"
                fields = {"units": user.units, "trains": user.trains, "actions": user.actions}
                trace.conflict("closure", user.start, user.start, closure.part, text, **fields)


def _clear_for(trace: Trace, train: PassingTrain, due: int) -> str:
    return f"it must be clear for train {train.id}, due at {trace.world.when(due)}"


def platforms_are_clear_in_time(trace: Trace) -> None:
    world, buffer = trace.world, trace.world.rules.buffer
    for name, event in trace.arrived.items() if buffer else ():
        arrival = world.arrival[name]
        if world.yard.track[arrival.track].kind == "platform" and not arrival.joins:
            user = User(f"buffer of train {name}", event.time, event.units, (name,), (event.index,))
            text = f"it must be clear {duration_text(buffer)} before train {name} arrives at {world.when(event.time)}"
            _needs_empty(trace, "buffer", arrival.track, Hold(user, event.time - buffer, event.time), text)
    for train, user, delay in _passing_trains(trace):
        for taken in train.occupations(world.yard):
            if taken.part in trace.stays_on:
                start, there = taken.start, train.time if taken.part == train.stop else taken.start
                if world.yard.track[taken.part].kind == "platform":
                    start = min(start, there - buffer)
                hold = Hold(user, start + delay, taken.end + delay)
                words = partial(_clear_for, trace, train, there + delay)  # seldom needed, and slow for hundreds
                _needs_empty(trace, "passing", taken.part, hold, words, may_wait=True)


def passing_trains_keep_their_times(trace: Trace) -> None:
    passing = {train.id: train for train in trace.world.passing}
    for name, event in trace.held_up.items():
        train = passing.get(name)
        delay = event.time - train.time if train else 0
        fields: dict[str, Any] = {"amount": abs(delay) or 1, "trains": (name,), "actions": (event.index,)}
        if train is None:
            trace.conflict("timetable", event.time, event.time, "", f"train {name} does not run", **fields)
        elif not 0 <= delay <= train.max_delay:
            text = f"train {name} is due at {trace.world.when(train.time)} and cannot be made to pass at this time"
            trace.conflict("timetable", event.time, event.time, train.stop or "", text, measure="seconds", **fields)
        elif delay:
            text = f"passing train {name} is held up for {duration_text(delay)}"
            trace.concede("late-passing", train.time, event.time, train.stop or "", text, measure="seconds", **fields)


def closure_text(trace: Trace, closure: Closure) -> str:
    until = trace.world.when(closure.end)
    return f"closed from {trace.world.when(closure.start)} until {until}"


def closed_parts_are_unused(trace: Trace) -> None:
    pausing = {service.index for service in trace.services if service.spells is not None}
    for closure in trace.world.closures:
        reopens = closure.until(trace.world.end + 1)
        span = Span("closed", closure.start, reopens)
        for index, action in enumerate(trace.plan.actions):
            if closure.facility:
                uses = action.kind == "service" and action.facility == closure.part and index not in pausing
            else:
                uses = action.kind in ("arrive", "move", "push-up", "depart") and closure.part in (
                    action.track,
                    *action.route,
                )
            start, end = max(action.start, closure.start), min(max(action.end, action.start + 1), reopens)
            if uses and start < end and (closure.known is None or action.start >= closure.known):
                place = trace.label(closure.part)
                errand = f"have its {action.task}" if action.task else action.kind
                way = f" from {action.track} to {action.route[-1]}" if action.route else ""
                text = f"{named(action.units)} cannot {errand}{way}; {place} is {closure_text(trace, closure)}"
                trace.conflict(
                    "closure", action.start, action.end, closure.part, text,
                    amount=end - start, measure="seconds", units=action.units, actions=(index,),
                    trains=(action.train,) if action.train else (),
                    spans=(span, Span(named(action.units), action.start, action.end)),
                )  # fmt: skip
        if closure.possession and not closure.facility:
            hold = Hold(User("possession", closure.start), closure.start, reopens)
            text = f"it must be empty while it is {closure_text(trace, closure)}"
            _needs_empty(trace, "possession", closure.part, hold, text, may_wait=True)
        for train, user, delay in _passing_trains(trace) if not closure.facility else ():
            for taken in train.occupations(trace.world.yard) if closure.part in train.route else ():
                start, end = taken.start + delay, taken.end + delay
                inside = taken.part == closure.part and start < reopens and closure.start < end
                if inside and (closure.known is None or start >= closure.known):
                    text = f"passing train {train.id} needs it, but it is {closure_text(trace, closure)}"
                    trace.concede("blocked-train", start, end, closure.part, text, trains=user.trains)
