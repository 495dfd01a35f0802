"""The old plan, as far as the dispatcher can keep to it: each unit's routes and its departure."""

from collections import defaultdict

from cpshunt.model.draft import Draft
from cpshunt.model.situation import Situation
from cpshunt.resources.workings import Working
from cpshunt.routing.catalogue import Route
from cpshunt.search.dispatching.options import Option, Removal


class Precedent:
    """Times are left to the steps that give old orders back."""

    def __init__(self, situation: Situation, old: Draft) -> None:
        self.sink_of = {unit: match.sink for block, match in old.matches.items() for unit in situation.units(block)}
        self.routes: defaultdict[str, set[Route]] = defaultdict(set)
        for block in old.matches:
            routes = [leg.route for key in old.journeys_of(block) for leg in old.journeys[key].legs]
            for unit in situation.units(block):
                self.routes[unit].update(routes)

    def strays(self, option: Option, working: Working) -> int:
        """How many of its units were not to make this working."""
        sink = option.ways[0].call.sink if option.ways else None
        routes = {leg.route for leg in working.legs}
        return sum(
            not self.routes[unit] >= routes or (sink is not None and sink.key != self.sink_of.get(unit))
            for train in option.trains
            for unit in train.units
        )

    def preferring(self, option: Option) -> tuple[Option, int]:
        """The option with the old workings first, and the strays of the first."""
        strays = {working: self.strays(option, working) for working in option.workings}
        workings = sorted(option.workings, key=strays.__getitem__)
        ways = sorted(option.ways, key=lambda way: strays[way.working])
        return option._replace(workings=workings, ways=ways), strays[workings[0]]

    def was_to_stay(self, removal: Removal) -> bool:
        track = removal.plan.roads[removal.origin.track].row.track.name
        return all(route.origin != track for route in self.routes[removal.train.units[0]])
