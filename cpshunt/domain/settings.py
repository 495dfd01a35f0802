"""The norms and prices that a planner sets."""

from attrs import frozen

LONGEST_TRIP = 3600  # a move that would take a trip beyond this begins another, or one trip could last all night
BY_THE_DRIVER = "driver"


@frozen
class Rules:
    """The norms of the railway. Times are seconds."""

    serial_moves: bool = False  # one move at a time in the whole yard
    headway: int = 0  # between two uses of a part
    formation: int = 0  # a route is held this long before its move
    release: int = 0  # and this long after it
    sectional_release: bool = False  # each part is released once the tail has cleared it
    gap: int = 0  # mm between two trains on a track
    dwell: int = 0  # at a platform, after an arrival and before a departure
    buffer: int = 0  # a platform is empty this long before a train arrives or passes
    linger: int = 3600  # the longest stay at its own platform that is not platform parking
    reparking: bool = True  # False: a unit stands on one siding at most
    mirrored_departures: bool = False  # a departure also accepts its types in reverse order
    prompt: int = 300  # a task is prompt if it starts this soon after its release
    slack: int = 120  # a smaller margin between moves, or at a platform before a departure, is tight
    task_slack: int = 1800  # a smaller margin from a unit's last task to its departure is tight
    ahead: int = 0  # a departure is wanted on its track this long before its time, where that costs no concession
    handout: int = 1800  # people have their orders this long before they are due, so a repair is loath to change those
    positions: bool = True  # a standing train has a position on its track, and moves only by an order
    push_up_time: int = 60
    edition: int = 2  # 1 is the rules of plan format 1, which know nothing of the way in and out
    other_formations: bool = True  # a departure may run with fewer units or other types, at a price
    coupled_by: str | None = None  # who splits and combines: `BY_THE_DRIVER`, a crew with this skill, or else nobody
    crews_walk: bool = True  # between tracks, as drivers do


# Robust-Rail knows no positions, no other formations and no walks for crews, and lets no train wait at a gate.
ROBUST_RAIL_RULES = Rules(positions=False, linger=0, other_formations=False, crews_walk=False)


@frozen
class Weights:
    """Prices within each rank. No amount of a later rank outweighs one point of an earlier one."""

    # Rank 1: trains lost.
    cancelled_departure: int = 1
    turned_away_arrival: int = 1
    blocked_train: int = 1  # a passing train or possession that finds a stranded train in its way

    # Rank 2: other concessions. Lateness is priced by the second.
    late_departure: int = 10
    held_arrival: int = 5
    late_passing: int = 20
    stranded: int = 2
    skipped_task: int = 1500
    closing_stock: int = 3000

    # Rank 3: changes from a reference plan, for each unit.
    changed_unit: int = 100
    shifted_minute: int = 1  # of its largest shift in time, up to the price of `changed_track`
    changed_track: int = 60  # any change but of times: a track, a route, a task or a person
    changed_departure: int = 30  # on top of `changed_track`
    changed_order: int = 2  # for each old move or task that does not stand, and twice for an added move
    later_change: int = 25  # in a repair, changes beyond the `handout` join rank 4 at so many per cent of these prices
    resemblance: int | None = None  # if set, changes join rank 4, with a changed unit worth this many points

    # Rank 4: work and robustness.
    trip: int = 50
    move: int = 60  # above a trip, or a train would run to and fro merely to join two trips into one
    split: int = 20
    combine: int = 20
    reversal: int = 0
    optional_task: int = 500
    rematch: int = 50
    platform_parking: int = 150
    overflow: int = 2000
    broken_arrival: int = 0
    broken_departure: int = 0
    unlike_neighbours: int = 0
    mixed_track: int = 0
    tardy_task: int = 0
    tight_move: int = 0
    tight_departure: int = 0
    push_up: int = 40
    not_ahead: int = 200  # a departure that is not on its track as long before its time as is wanted
    last_minute: int = 100  # a unit whose safety-critical task waits until just before it leaves; less than a trip
    carried_minute: int = 2  # of a pausable task that is left unfinished at the end of the period

    # Rank 2 again: a departure in another formation, and each metre by which that is shorter than planned.
    other_formation: int = 6000
    missing_metre: int = 400

    # The fleet. Rank 2: a duty that takes a recurring task beyond its grace, and a unit that has not left to come back.
    overdue_task: int = 1500
    missing_unit: int = 3000
    # Rank 4: each per cent of an interval that early work wastes, and each per cent of a grace that a duty uses.
    early_task: int = 1
    slipped_task: int = 2

    put_off_hour: int = 30  # rank 4: each whole hour by which a repair puts a task off

    def for_later(self, points: int) -> int:
        """A price of change, for orders that nobody has yet."""
        return -(-points * self.later_change // 100)
