"""The numbers that tune the search. Work is counted in about a second of an ordinary core."""

from attrs import frozen


@frozen
class Parameters:
    """One record of them all, grouped by the part of the search that reads them."""

    # One step of the large neighbourhood search. Many small steps gain more than a few large ones.
    curing_work: float = 0.15
    polishing_work: float = 0.12
    # How many neighbours a step frees. It grows when the solver settles a step, and shrinks when it does not.
    first_freed: float = 1.5
    fewest_freed: float = 0.5
    most_freed: float = 4.0
    growth: float = 0.12
    shrinkage: float = 0.35
    lost_train_odds: int = 4  # of being the concession that a step works on, against any other
    wander_share: float = 0.6  # of the steps, which prefer another plan among equally good ones
    restoring_share: float = 0.8  # of a repair's tidying steps, which try to give trains their old orders back
    straightening_share: float = 0.4  # and the share that go to its detours first
    # What a freed train may do. A step draws one value from each.
    spare_moves: tuple[int, ...] = (1, 2)
    coupled_moves: tuple[int, ...] = (0, 0, 1, 2)
    tracks: tuple[int, ...] = (2, 2, 3, 5)
    routes: tuple[int, ...] = (1, 2)
    sliding_radius: tuple[int, ...] = (900, 900, 1800, 3600)
    lateness: tuple[int, ...] = (0, 300, 900, 900)
    push_up_share: float = 0.25  # of the steps that only save work
    # Widening: each such stretch of work without a gain allows one more move, one more route and a few more tracks.
    widening_work: float = 1.5
    widening_share: float = 0.3  # of the steps against a concession
    # Dispatching.
    dispatching_work: float = 3.0  # before it accepts faults
    long_dispatching_work: float = 24.0  # in a full yard
    redispatching_work: float = 1.4  # in a repair
    hopeless_dispatching_work: float = 0.5  # in one that is proved to need a concession
    most_faults: int = 4  # beyond which another start is better
    dispatched_trips: int = 80  # about the most that a train may choose from
    first_width: float = 1.4  # courses in the beam
    widening: float = 1.3  # more after each failure
    narrowing: float = 0.95  # after each call that is passed for the first time
    rehearsed: float = 2.1  # options in each step, and so many more for each course in the beam
    rehearsed_relocations: float = 1.1
    rehearsed_calls: float = 0.32
    most_timed: float = 4.0  # relocations, for each that is to be rehearsed
    onward_options: int = 2  # from a track where a train may not wait
    futile_relocations: int = 2  # in a row, after which the next call is served
    calls_back: float = 4.4  # on average, after the first failure
    urgency: float = 2.0  # what a failure multiplies the weight of its call by
    calming: float = 0.87  # the power to which a failure raises all those weights
    fading: float = 0.15  # what is left after a failure of its wish for a plan that is easy to work
    straying: float = 0.75  # and of its wish to keep to an old plan
    most_retries: int = 24  # for one call
    retries_per_call: int = 3  # that comes before it: early in the night there is little to do otherwise
    # The outline.
    outline_tracks: int = 20  # the most sidings that one train may choose from
    outline_work: float = 14.0  # for each stage of a period's first outline
    long_outline_work: float = 45.0  # for every other worker, since some nights yield only to one long run
    full: float = 0.58  # of the sidings' length, from which no worker starts by inserting
    crowded: float = 0.4  # the same, if there are more tasks than units
    roomy: float = 0.5  # below which the first worker does
    placing_share: float = 0.3  # of the time limit, kept for placing the trains one by one if the outline fails
    restart_after: float = 4.0  # the round of improvement, by its work, before which restarts begin
    most_outlined: int = 48  # units; a larger period is packed, or outlined in layers
    layer: int = 20  # units
    packed_trips: int = 250  # about the most that a train of such a period may choose from
    packed_errands: int = 24  # if more trains must visit a facility, they are outlined in layers instead
    packing_work: float = 1.8  # times that of an outline
    packing_grace: float = 0.5  # more work once all have a siding, times the square of those that skip tasks
    redrawing_work: float = 1.0
    most_brought_in: int = 3  # sources that have no place, in one step
    first_redrawn: float = 6.0  # sources
    first_redrawing_share: float = 0.3  # of the work
    redrawing_shares: tuple[float, float] = (0.08, 0.7)
    rest: int = 1500  # before the first departure of a night, in which no train is re-parked
    # Repair.
    whole_repair_work: float = 0.1
    # A concession is accepted after a share of the time limit without a gain. A shorter limit counts as the usual one.
    usual_repair_limit: float = 8.0
    stall_when_queueing: float = 0.09
    stall_otherwise: float = 0.3
    least_gain: float = 0.15  # of the price of the concessions
    spare_seconds: float = 5.0  # of the time limit, used only if the first plan comes late
    least_curing: float = 1.0  # seconds after the first plan
    tidying_overtime: float = 0.4
    tidying_share: float = 0.12  # of the time limit, kept for undoing the changes made in looking for a way out
    tidying_work_per_unit: float = 0.03  # without a gain, for each unit that might yet get its old orders back
    most_tidying_work: float = 0.6
    many_changed: int = 4  # units, from which one step first gives them all their old times back as far as it can
    restoring_work: float = 0.2
    penalising_share: float = 0.6  # of the restarts, which hold a concession against the match that made it
    units_squared_per_second: int = 130  # planning afresh takes time that grows about as the square of the units
    lull: int = 3 * 3600  # an empty yard for this long parts two periods


PARAMETERS = Parameters()
