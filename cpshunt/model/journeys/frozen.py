"""A frozen journey as constants."""

from weakref import WeakKeyDictionary

from cpshunt.model.draft import Journey
from cpshunt.model.sat.cp import TRUE, constant, truth
from cpshunt.model.situation import Block, Key, PastMove, Situation, Tail
from cpshunt.model.variables import Build, Chain, Duty, Entrance, Job, Move, Stay

# Most journeys stay frozen from one model to the next. The flags are all that their chains take from outside.
_built: WeakKeyDictionary[Journey, tuple[tuple[bool, bool], Chain]] = WeakKeyDictionary()


def past_move(move: PastMove) -> Move:
    drivers = {move.driver: TRUE} if move.driver else {}
    duration = constant(move.end - move.start)
    return Move(TRUE, {move.route: TRUE}, constant(move.start), duration, constant(move.end), drivers=drivers)


def frozen_chain(build: Build, key: Key) -> Chain:
    draft, journey = build.draft, build.draft.journeys[key]
    splits = isinstance(key, Block) and key not in draft.matches
    unmoved = isinstance(key, Block) and not any(draft.journeys[lead].legs for lead in draft.before(key))
    known = _built.get(journey)
    if known is None or known[0] != (splits, unmoved):
        known = _built[journey] = ((splits, unmoved), _constants(build.situation, key, journey, splits, unmoved))
    return known[1]


def _constants(situation: Situation, key: Key, journey: Journey, splits: bool, unmoved: bool) -> Chain:
    rules, tracks = situation.world.rules, situation.world.yard.track
    chain = Chain(
        key, situation.consist(key), TRUE, False, constant(journey.coupled), constant(journey.ready), truth(splits)
    )
    stood_there = unmoved and isinstance(key, Block) and situation.sources[key.source].arrival is None
    for index, stop in enumerate(journey.stops):
        last = index == len(journey.legs)
        came = Entrance(
            at={stop.track: TRUE},
            start=constant(stop.start),
            standing=constant(stop.standing),
            ready=constant(stop.ready),
            by_a=truth(stop.entry == "A"),
            flipped=truth(stop.flipped),
            faces=truth(stop.entry is not None),
            driven=truth(index > 0 or not stood_there),
            first=truth(index == 0 and unmoved),
            pushed=truth(index > 0 and journey.legs[index - 1].route.is_push_up),
        )
        phantom = (last and splits) or (index == 0 and isinstance(key, Tail))
        margins = rules.formation + rules.release + rules.headway
        pause = max(stop.turns * chain.consist.reversal_time, tracks[stop.track].min_stay, margins)
        pushes = not last and journey.legs[index].route.is_push_up
        midway = (
            index > 0
            and not (last or pushes or came.pushed == TRUE)
            and all(work.stop != index or work.over for work in journey.works)
        )
        chain.stays.append(
            Stay(
                chain, index, TRUE, came, constant(stop.end), truth(stop.exit == "A"), truth(stop.exit is not None),
                truth(last), truth(stop.turns), {} if phantom else came.at,
                truth(midway and stop.end - stop.standing <= pause), truth(pushes),
            )
        )  # fmt: skip
    for leg, origin, destination in zip(journey.legs, chain.stays, chain.stays[1:], strict=False):
        move = past_move(PastMove(leg.route, leg.start, leg.end, leg.driver))
        move.origin, move.destination = origin, destination
        chain.moves.append(move)
    for work in journey.works:
        times = constant(work.start), constant(work.end - work.start), constant(work.end)
        crews = {work.crew: TRUE} if work.crew else {}
        stays, moves = ({}, {(work.stop, work.over): TRUE}) if work.over else ({work.stop: TRUE}, {})
        tasks = situation.tasks_of(*work.job)
        chain.jobs[work.job] = Job(work.kind, tasks, TRUE, *times, stays, {work.facility: TRUE}, crews, moves)
    if coupling := journey.coupling:
        at = chain.stays[0 if isinstance(key, Tail) else -1].came.at
        chain.coupling = Duty(TRUE, chain.coupled, constant(coupling.end), at, at, False, {coupling.staff: TRUE})
    chain.final = chain.stays[-1].came
    return chain
