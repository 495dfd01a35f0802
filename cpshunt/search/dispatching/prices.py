"""What the dispatcher holds against a partial plan. `tools/bench_prices.py` measures the effect of each."""

from attrs import frozen


@frozen
class Prices:
    """A usual trip is one from a gate or platform. Lengths count in hundreds of metres."""

    # Concessions, in skipped tasks. One of those outweighs all that follows.
    lost_train: float = 10
    delay: float = 1
    delay_per_task: float = 600  # seconds
    concession: float = 1000
    # Work.
    work: float = 2  # for each trip of one move, by the scenario's weights
    stray: float = 10  # in a repair: a trip of a unit that the old plan does not have
    # Tasks that are still to do.
    job: float = 10
    forgone: float = 20  # that an arrival could have on its way in, but for what is booked
    plain_job: float = 2  # which most sidings offer
    haste: float = 1  # how many times more a job weighs when there is just time left for it
    trip_to_a_workshop: float = 5
    track_in_its_way: float = 0.6
    train_in_its_way: float = 3
    busy_hour: float = 3
    # A workshop that has work ahead.
    way_in: float = 9
    way_in_per_job: float = 1  # that is still to arrive
    full_workshop: float = 10
    crowding: float = 0.7  # by the length that stands near it
    # Room for the trains that are still to arrive.
    room: float = 0.7
    shortage: float = 4
    # The weight of a call in the rollout, and how much more when it is near.
    near: float = 3600  # seconds of lulls, over which the extra weight fades
    arrival: float = 5
    next_arrival: float = 4
    departure: float = 6
    next_departure: float = 10
    # What may stand in the way of a call. A unit in front of its train costs 1.
    hopeless: float = 2
    missing: float = 5
    no_room: float = 1
    track_to_cross: float = 1.5
    trip_out: float = 0.2
    joint: float = 1  # between units that do not stand together
    wrong_order: float = 3
    busy: float = 3  # less than for an unready unit, or no task would be begun late
    unready: float = 0.4  # a unit that has yet to arrive or to have its tasks
    unready_late: float = 8
    out_of_place: float = 30  # a unit of the closing stock, or a train where it may not park
    # The order in which options are timed.
    relief: float = 1
    relief_by_bringing: float = 0.2
    removal: float = 3  # what a train is taken to cost wherever it is put
    most_trouble: float = 10
    noise: float = 0.5


PRICES = Prices()
