"""The old plan, as far as a dispatcher can keep to it: each unit's routes and its departure."""

from collections import defaultdict

from cpshunt.model.draft import Draft
from cpshunt.model.outline.runs import Run
from cpshunt.model.situation import Block, Situation
from cpshunt.routing.catalogue import Route
from cpshunt.search.dispatching.calls import Call
from cpshunt.search.dispatching.courses import Lift, Option


class Precedent:
    """Times are left to the steps that give old orders back."""

    def __init__(self, situation: Situation, old: Draft) -> None:
        self.sink_of = {unit: match.sink for block, match in old.matches.items() for unit in situation.units(block)}
        self.routes: defaultdict[str, set[Route]] = defaultdict(set)
        for key, journey in old.journeys.items():
            for block in [key] if isinstance(key, Block) else old.blocks_in.get(key.sink, ()):
                for unit in situation.units(block):
                    self.routes[unit].update(leg.route for leg in journey.legs)

    def strays(self, option: Option, run: Run, call: Call) -> int:
        """How many of its units were not to make this trip. The `call` matters only if they leave the yard."""
        sink = call.sink.key if call.sink and option.goal is None else None
        return sum(
            not self.routes[unit].issuperset(run.trip.routes) or sink not in (None, self.sink_of.get(unit))
            for train in option.trains
            for unit in train.units
        )

    def preferring(self, option: Option, call: Call) -> tuple[Option, int]:
        """The option with the old ways first, and the strays of the first."""
        strays = {way: self.strays(option, way.run, call) for way in option.ways}
        return option._replace(ways=sorted(strays, key=strays.__getitem__)), min(strays.values())

    def was_to_stay(self, lift: Lift) -> bool:
        track = lift.course.rows[lift.origin.track].track.name
        return all(route.origin != track for route in self.routes[lift.train.units[0]])
