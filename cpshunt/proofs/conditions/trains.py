"""Conditions on one train at a time: it fits, it has a route, and its tasks can be done somewhere."""

from collections.abc import Iterator

from attrs import evolve

from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.outage import NEVER
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import ENDS
from cpshunt.model.situation import Sink, Source
from cpshunt.proofs.conditions.case import Case, Cause, Demand, closure_demand, joined, train_demand, train_text
from cpshunt.proofs.conditions.cuts import what_cuts
from cpshunt.proofs.conditions.errands import common, offering, reach_of, release_time, stops_of, task_stop
from cpshunt.proofs.relaxation.reach import Halt
from cpshunt.proofs.relaxation.stock import Stock
from cpshunt.proofs.relaxation.waiting import longest_wait
from cpshunt.resources.consist import Consist


def consist_of(case: Case, train: Source | Sink) -> Consist:
    return case.situation.consist(train.whole if isinstance(train, Source) else train.key)


def _timetabled(case: Case) -> list[Source | Sink]:
    return [*case.arrivals, *case.sinks]


def overhang(case: Case, train: Source | Sink) -> int:
    """By how much a train is longer than its track."""
    track = case.yard.track.get(train.track or "")
    return 0 if not track or track.kind == "overflow" else max(0, consist_of(case, train).length - track.length)


def trains_fit_their_tracks(case: Case) -> Iterator[Cause]:
    for train in _timetabled(case):
        consist, units = consist_of(case, train), train.units if isinstance(train, Source) else ()
        members, name = [train_demand(train)], train.track or ""
        if over := overhang(case, train):
            text = (
                f"{train_text(train)} is {length_text(consist.length)} long, which is {length_text(over)} "
                "more than the track"
            )
            yield case.cause(
                "too-long", train.time, name, text, members, amount=over, measure="millimetres", units=units
            )
        elif units and consist.electric and not case.yard.track[name].electrified:
            text = f"{train_text(train)} is electric, and the track has no catenary"
            yield case.cause("no-route", train.time, name, text, members, units=units)


def tracks_are_open_for_the_timetable(case: Case) -> Iterator[Cause]:
    for closure in (closure for closure in case.closures if not closure.facility):
        reopens = closure.until()
        until = case.world.when(closure.end)
        users = [
            (train.time, train_text(train), [train_demand(train)])
            for train in _timetabled(case)
            if train.track == closure.part and train_demand(train).kind != "closing"
            if closure.start <= train.time < reopens
        ]
        users += [
            (taken.start, f"passing train {train.id}", [])
            for train in case.world.passing
            if closure.part in train.route and train.id not in case.situation.held_up
            for taken in train.occupations(case.yard)
            if taken.part == closure.part and case.situation.now <= taken.start < reopens and closure.start < taken.end
        ][:1]
        for time, user, members in users:
            text = f"{user} needs it, but it is closed until {until}"
            yield case.cause("closed", time, closure.part, text, [*members, closure_demand(closure)])


def _obstacles(case: Case) -> str:
    closed = [case.place(closure.part) for closure in case.closures if not closure.facility]
    return f", with {joined(closed)} closed" if closed else ""


def _no_track(case: Case, train: Source | Sink, tracks: list[str], errand: str) -> Cause:
    """`tracks` would do for the train if it could get there whole."""
    consist, name = consist_of(case, train), train.track or ""
    members, units = [train_demand(train), *case.bearing_on(())], train.units if isinstance(train, Source) else ()
    longest = max((case.yard.track[track] for track in tracks), key=lambda track: track.length, default=None)
    if longest and longest.length < consist.length:
        over = consist.length - longest.length
        text = (
            f"{train_text(train)} is {length_text(consist.length)} long, and the longest track {errand}, "
            f"{longest.name}, is {length_text(over)} too short{_obstacles(case)}"
        )
        fields = {"amount": over, "measure": "millimetres", "tracks": (longest.name,), "units": units}
        return case.cause("too-long", train.time, name, text, members, **fields)
    ends = ([name], tracks) if isinstance(train, Source) else (tracks, [name])
    cut = what_cuts(case, Stock.whole(consist.types, case.yard), *ends) if tracks else ""
    text = f"{train_text(train)} has no route that it can use between here and a track {errand}{cut}{_obstacles(case)}"
    return case.cause("no-route", train.time, name, text, members, units=units)


def _last_chance(case: Case, source: Source, sink: Sink) -> int:
    """By when an arrival must have left again if it parks nowhere. Moves can pass any amount of time."""
    stock = Stock.whole(consist_of(case, source).types, case.yard)
    if any(case.travel.moves(stock, source.track, end) for end in ENDS):
        return NEVER
    return source.time + longest_wait(case.world, stock.reversal_time, source.arrival, sink.departure)


def arrivals_have_somewhere_to_go(case: Case) -> Iterator[Cause]:
    tracks, sinks = case.yard.track, case.situation.sinks.values()
    for source in (source for source in case.arrivals if not overhang(case, source)):
        for unit in source.units:
            reach, kind = reach_of(case, unit, ()), case.world.units[unit].type
            parks = any(
                tracks[name].parking and labels[0].time <= case.world.end for name, labels in reach.labels.items()
            )
            takers = (sink for sink in sinks if any(slot.type == kind for slot in sink.slots))
            if not parks and not any(reach.ready_for(s) <= s.time <= _last_chance(case, source, s) for s in takers):
                useful = [name for name, track in tracks.items() if track.parking or track.coupling]
                yield _no_track(case, source, useful, "to park or split it on")
                break


def departures_can_be_formed(case: Case) -> Iterator[Cause]:
    """A train runs whole from where it last split or combined, or else from where it came."""
    tracks = case.yard.track
    starts = {(source.track, consist_of(case, source).types) for source in case.situation.sources.values()}
    for sink in (sink for sink in case.sinks if sink.track and not overhang(case, sink)):
        wanted = consist_of(case, sink).types
        stock, behind = Stock.whole(wanted, case.yard), [sink.track or ""]
        for name in behind:
            if tracks[name].coupling or (name, wanted) in starts or (name, wanted[::-1]) in starts:
                break
            origins = (way.origin for way in case.travel.network(stock).ways_into(name))
            behind += [o for o in dict.fromkeys(origins) if o not in behind and stock.fits(tracks[o])]
        else:
            if coupling := [name for name, track in tracks.items() if track.coupling]:
                yield _no_track(case, sink, coupling, "to form it on")


def _why_not(case: Case, unit: str, task: Task) -> tuple[str, str]:
    facilities = offering(case, task.kind)
    if not facilities:
        return "no-facility", "no facility offers it"
    where = joined(facility.name for facility in facilities)
    anytime = Halt(tuple((track, ((0, NEVER),)) for facility in facilities for track in facility.tracks), 0)
    reached = reach_of(case, unit, (anytime,)).finished
    if not reached:
        tracks = [track for facility in facilities for track in facility.tracks]
        stock = Stock.whole((case.world.type_of[unit],), case.yard)
        cut = what_cuts(case, stock, [case.situation.source_of[unit].track], tracks)
        return "no-facility", f"it cannot get onto any track of {where}{cut}{_obstacles(case)}"
    halt = task_stop(case, unit, task)
    length = duration_text(halt.duration)
    end = case.world.end
    starts = [max(reached[0], opens) for _, periods in halt.places for opens, closes in periods if closes == end]
    if not any(facility.hours for facility in facilities):
        starts.append(max(reached[0], release_time(case, unit, task)))
    if starts and min(starts) + halt.duration > end:
        short = duration_text(min(starts) + halt.duration - end)
        return "task-time", (
            f"the period ends {short} too soon: it takes {length}, cannot start before {case.world.when(min(starts))}, "
            f"and the period ends at {case.world.when(end)}"
        )
    return "task-time", f"once it can be there, {_never_open(case, task, halt, reached[0])}"


def _never_open(case: Case, task: Task, halt: Halt, since: int) -> str:
    where = joined(facility.name for facility in offering(case, task.kind))
    text = f"{where} is never open{' and staffed' * bool(task.skill)}"
    spells = [closes - max(since, opens) for _, periods in halt.places for opens, closes in periods if since < closes]
    if not spells:
        return text
    needed, longest = duration_text(halt.duration), duration_text(max(spells))
    return f"{text} for the {needed} that it takes{'' if task.pausable else f': the longest spell is {longest}'}"


def _on_the_move(case: Case, source: Source, unit: str, task: Task) -> Halt:
    """When a task could be had by a train that comes from elsewhere, and has only to get onto the track."""
    halt, places = task_stop(case, unit, task), []
    for track, periods in halt.places:
        for closure in case.closures:
            if not closure.facility and closure.part == track != source.track and closure.start <= source.time:
                periods = common(periods, ((closure.until(), NEVER),))
        places.append((track, periods))
    return evolve(halt, places=tuple(places))


def tasks_on_the_move_can_be_had(case: Case) -> Iterator[Cause]:
    """A unit need not stop for them, so the other conditions leave them out."""
    for source in case.present:
        may_be_running = not source.arrival and source.time > case.situation.now
        for unit in () if may_be_running else source.units:
            for task in (task for task in case.tasks(unit) if task.kind in case.situation.kinds_on_the_move):
                halt = _on_the_move(case, source, unit, task)
                if not any(list(halt.ends(track, source.time, case.world.end)) for track, _ in halt.places):
                    reason = f"{_never_open(case, task, halt, source.time)}{_obstacles(case)}"
                    text = f"{unit} needs its {task.kind}, but from then on {reason}"
                    members = [train_demand(source), *case.bearing_on([unit])]
                    places = [facility.name for facility in offering(case, task.kind)]
                    yield case.cause("task-time", source.time, "", text, members, units=(unit,), tracks=places)


def tasks_can_be_done(case: Case) -> Iterator[Cause]:
    for source in (source for source in case.present if not overhang(case, source)):
        for unit in source.units:
            if not stops_of(case, unit):
                continue
            reach = reach_of(case, unit)
            if not any(map(reach.served_on, reach.labels)):
                yield _undone(case, source, unit, [train_demand(source), *case.bearing_on([unit])])


def _undone(case: Case, source: Source, unit: str, members: list[Demand]) -> Cause:
    tasks, pins = case.tasks(unit), [case.demands[d].text for d in members if d.kind == "pin"]
    places = [facility.name for task in tasks for facility in offering(case, task.kind)]
    if pins:
        rule, text = "pin", f"{joined(pins)}, but it cannot get there in time{_obstacles(case)}"
    elif len(tasks) == 1:
        rule, reason = _why_not(case, unit, tasks[0])
        text = f"{unit} needs its {tasks[0].kind}, but {reason}"
    else:
        rule, text = "task-time", f"{unit} has no time for all of {joined(task.kind for task in tasks)}"
    return case.cause(rule, source.time, "", text, members, units=(unit,), tracks=places)
