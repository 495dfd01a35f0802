"""Lower bounds on the trips and on the work of any clean plan, from the start of a scenario."""

from functools import lru_cache

from cpshunt.domain.outage import NEVER
from cpshunt.model.sat.runner import Runner
from cpshunt.model.situation import Situation
from cpshunt.proofs.relaxation.gates import GateTrips
from cpshunt.proofs.relaxation.zones import InnerTrips, zones_of

# Beyond these, the trips inside the yard are not counted, so that the bound stays a matter of hundredths of a second.
MOST_UNITS = 48
MOST_ZONES = 6
EFFORT = 0.03


@lru_cache(maxsize=1)
def _inner_trips(situation: Situation) -> int:
    if not 0 < len(situation.history) <= MOST_UNITS or not 1 < len(zones := zones_of(situation)) <= MOST_ZONES:
        return 0
    relaxation = InnerTrips(GateTrips(situation), zones)
    return Runner().lower_bound(relaxation.model, [(count, 1) for count in relaxation.trips], effort=EFFORT)


def least_trips(situation: Situation, most_moves: int = NEVER) -> int:
    """A trip from an arrival straight to a departure counts as two if it needs more than `most_moves`."""
    if situation.world.sightings:  # these move trains without a trip
        return 0
    return GateTrips(situation).least(most_moves) + _inner_trips(situation)


def least_work(situation: Situation) -> int:
    """The cost of trips and moves. Running to and fro to make one trip of two pays only up to a few moves."""
    weights = situation.world.weights
    most_moves = 2 + (weights.trip - 1) // weights.move if weights.move else NEVER
    return least_trips(situation, most_moves) * (weights.trip + weights.move)
