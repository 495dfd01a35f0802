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
    reforming_share: float = 0.5  # of the steps for a lost or very late departure, which open other formations
    settled_share: float = 0.7  # of the steps against a concession, which keep the trains' ways up to some time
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
    redispatching_work: float = 0.7  # in a repair
    hopeless_dispatching_work: float = 0.2  # in one that is proved to need a concession
    dispatched_trips: int = 80  # about the most that a train may choose from
    dispatched_lateness: tuple[int, ...] = (1800, 14_400)
    first_width: float = 2  # partial plans in the beam
    widening: float = 1.5  # more after each failure
    most_width: float = 20
    variety: float = 4  # at least so many kinds of progress share the beam
    thrift: float = 3  # after a run with no concession, the price of work and the width grow by this factor
    narrowing: float = 0.95  # after each call that is passed for the first time
    rollouts: float = 3  # in each step, and one more for each plan in the beam
    rollouts_at_a_call: float = 0.5  # for each plan in the beam, instead of that one
    removals_per_rollout: float = 3  # trains for which other tracks are priced
    refusals: int = 4  # of tracks for one train, after which it is taken to have no time to move
    timings_per_rollout: float = 4.0  # of relocations
    futile_relocations: int = 2  # in a row, after which the next call is served
    calls_back: float = 4  # on average, after the first failure
    urgency: float = 2.0  # what a failure multiplies the weight of its call or its jobs by
    calming: float = 0.85  # the power to which a failure raises all those weights
    congestion: float = 3  # what a failure for want of time adds to the price of a usual trip's time before its call
    congested_seconds: int = 2700  # and for how long before it
    shaking: float = 3  # times the usual noise, for each further failure at one call: else it makes the same choices
    blaming: float = 0.5  # of the failures, which go back to a step of a unit that was wanted
    straying: float = 0.75  # what is left after a failure of its wish to keep to an old plan
    most_retries: int = 24  # for one call
    retries_per_call: int = 3  # that comes before it: early in the night there is little to do otherwise
    # The rounds of a search. Each has twice the work of the one before.
    first_work: float = 1.0  # that the first start spends on going back, before it accepts concessions
    curing_pace: float = 0.9  # the model has another round if it leaves less than this share of the concessions
    packable_share: float = 0.25  # of the trains, which may need a facility that few sidings offer
    other_start_after: int = 3  # runs, after which a worker also tries the start that it did not begin with
    # What is kept back from the time limit for the end of a search, counted in checks of the whole plan.
    check_per_unit: float = 0.00025  # seconds
    retiming_checks: int = 2
    finishing_checks: int = 3
    comparing_checks: int = 2  # more in a repair, whose report says what broke and what has changed
    overtime: float = 0.4  # seconds after the limit or Ctrl-C, for which retiming may still hold up the end
    winding_up: float = 0.3  # seconds after it is stopped, for which the packing may still book its trains
    bounding_share: float = 0.1  # of the time limit, for the bounds that come before a search
    # Repair.
    whole_repair_work: float = 0.1
    queueing_work: float = 0.2  # for arrivals that are held behind each other
    # A concession is accepted after a share of the time limit without a gain. A shorter limit counts as the usual one.
    usual_repair_limit: float = 8.0
    large_period: int = 48  # units
    stall_when_queueing: float = 0.09
    stall_otherwise: float = 0.3
    least_gain: float = 0.15  # of the price of the concessions
    spare_seconds: float = 5.0  # of the time limit, used only if the first plan comes late or a train is lost
    least_curing: float = 1.0  # seconds after the first plan
    tidying_overtime: float = 0.4
    tidying_share: float = 0.12  # of the time limit, kept for undoing the changes made in looking for a way out
    tidying_work_per_unit: float = 0.03  # without a gain, for each unit that might yet get its old orders back
    most_tidying_work: float = 0.6
    many_changed: int = 4  # units, from which one step first gives them all their old times back as far as it can
    restoring_work: float = 0.2
    straightening_work: float = 0.1  # for each train whose moves may have lost their purpose
    penalising_share: float = 0.6  # of the restarts, which hold a concession against the match that made it
    units_squared_per_second: int = 130  # planning afresh takes time that grows about as the square of the units
    lull: int = 3 * 3600  # an empty yard for this long parts two periods


PARAMETERS = Parameters()
