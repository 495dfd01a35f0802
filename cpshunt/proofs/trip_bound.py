"""A lower bound on the trips of any clean plan whose actions take their normal time."""

import networkx as nx

from cpshunt.model.situation import Sink, Situation, Source


def _could_turn_in_place(situation: Situation, source: Source, sink: Sink) -> bool:
    if source.track != sink.track or situation.family(source.whole) != situation.family(sink.key):
        return False
    longest = max(situation.consist(source.whole).reversal_time, source.dwell or 0, sink.dwell, sink.ahead)
    longest = max(longest, situation.world.linger(situation.world.yard.track[source.track], turns=True))
    return not source.arrival or 0 <= sink.time - source.time <= longest


def _could_share_a_trip(situation: Situation, source: Source, sink: Sink) -> bool:
    """A train that never stops but to reverse can do no task, and can neither split nor combine."""
    tasks = [task for unit in source.units for task in situation.history[unit].tasks if task.priority != "optional"]
    wanted = situation.consist(sink.key).types
    return not tasks and source.time <= sink.time and situation.consist(source.whole).types in (wanted, wanted[::-1])


def least_trips(situation: Situation) -> int:
    """A trip for each train that arrives at or leaves from a track where it can neither wait, couple nor be served."""
    gates = situation.single_file.difference(*situation.tracks_for.values())
    sources = [source for source in situation.sources.values() if source.track in gates]
    sinks = [sink for sink in situation.sinks.values() if sink.departure and sink.track in gates]
    turning = {key for a in sources for d in sinks if _could_turn_in_place(situation, a, d) for key in (a.key, d.key)}
    coming = [source for source in sources if source.arrival and source.key not in turning]
    going = [sink for sink in sinks if sink.key not in turning]
    sharing: nx.Graph[str] = nx.Graph(
        [(source.key, sink.key) for source in coming for sink in going if _could_share_a_trip(situation, source, sink)]
    )
    shared = nx.bipartite.maximum_matching(
        sharing, top_nodes=[source.key for source in coming if source.key in sharing]
    )
    return len(coming) + len(going) - len(shared) // 2
