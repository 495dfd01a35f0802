"""A lower bound on the trips of any clean plan whose actions take their normal time."""

import networkx as nx

from cpshunt.model.situation import Sink, Situation, Source


def _could_turn_in_place(situation: Situation, source: Source, sink: Sink) -> bool:
    world, consist = situation.world, situation.consist(source.whole)
    if source.track != sink.track or consist.types[0].family != situation.family(sink.key):
        return False
    track = world.yard.track[source.track]
    if (
        not source.arrival
        or track.parking
        or track.coupling
        or any(track.name in t for t in situation.tracks_for.values())
    ):
        return True
    longest = max(consist.reversal_time, source.dwell or 0, sink.dwell, world.rules.linger * (track.kind == "platform"))
    return 0 <= sink.time - source.time <= longest


def _could_share_a_trip(situation: Situation, source: Source, sink: Sink) -> bool:
    """A train that never stops but to reverse can do no task, and can neither split nor combine."""
    tasks = [task for unit in source.units for task in situation.history[unit].tasks if task.priority != "optional"]
    track, wanted = situation.world.yard.track[source.track], situation.consist(sink.key).types
    if track.coupling or situation.world.yard.track[sink.track or ""].coupling:
        return source.time <= sink.time and wanted[0].family == situation.family(source.whole)
    served_at_the_ends = all({source.track, sink.track} & situation.tracks_for.get(t.kind, frozenset()) for t in tasks)
    return (
        served_at_the_ends
        and source.time <= sink.time
        and situation.consist(source.whole).types in (wanted, wanted[::-1])
    )


def least_trips(situation: Situation) -> int:
    """Each arrival that cannot stay needs a trip, as does each departure that no train is waiting for."""
    sources, tracks = list(situation.sources.values()), situation.world.yard.track
    departures = [sink for sink in situation.sinks.values() if sink.departure]
    coming = [
        source
        for source in sources
        if source.arrival and not tracks[source.track].parking
        and not any(_could_turn_in_place(situation, source, sink) for sink in departures)
    ]  # fmt: skip
    going = [
        sink for sink in departures if not any(_could_turn_in_place(situation, source, sink) for source in sources)
    ]
    # Trains that wait for each other at a platform can go, or come, as one.
    for group in (coming, going):
        shared = [train for train in group if tracks[train.track or ""].coupling]
        for train in shared:
            family = situation.family(train.whole if isinstance(train, Source) else train.key)
            if any(
                other is not train and other.track == train.track and abs(other.time - train.time) <= situation.world.rules.linger
                and situation.family(other.whole if isinstance(other, Source) else other.key) == family
                for other in shared
            ):  # fmt: skip
                group.remove(train)  # type: ignore[arg-type]
    sharing: nx.Graph[str] = nx.Graph(
        [(source.key, sink.key) for source in coming for sink in going if _could_share_a_trip(situation, source, sink)]
    )
    shared_trips = nx.bipartite.maximum_matching(sharing, top_nodes=[s.key for s in coming if s.key in sharing])
    return len(coming) + len(going) - len(shared_trips) // 2
