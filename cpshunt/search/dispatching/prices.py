"""What a dispatcher holds against a course. The numbers were fitted together, so none means much alone."""

from attrs import frozen


@frozen
class Prices:
    """A trip is as long as a usual one from a gate or platform. Lengths count in hundreds of metres."""

    fault: float = 100.0
    relocation: float = 0.41
    trip: float = 0.12
    # Tasks that are still to do.
    job: float = 10.0
    plain_job: float = 3.0  # which most sidings offer
    trip_to_a_workshop: float = 1.3
    track_in_its_way: float = 0.23
    train_in_its_way: float = 2.6
    no_way: float = 30.0
    busy_hour: float = 3.4
    # The approach to a workshop that has work ahead.
    way_in: float = 4.7
    way_in_per_job: float = 1.1  # that is still to arrive
    workshop_taken: float = 0.51
    crowding: float = 0.4  # by the length that stands near it
    crowding_squared: float = 0.054
    near: float = 1.7  # trips
    # Room for the trains that are still to arrive.
    room: float = 0.21
    shortage: float = 4.7
    margin: float = 0.88
    # A call that is rehearsed weighs so much, and more when it is near.
    arrival: float = 2.5
    next_arrival: float = 4.8
    arrival_is_near: int = 4560
    departure: float = 1.2
    next_departure: float = 5.5
    departure_is_near: int = 2940
    # What may stand in its way. A unit in front of it costs 1.
    hopeless: float = 2.0
    missing: float = 5.0
    no_room: float = 1.1
    track_to_cross: float = 1.5
    trip_out: float = 0.08
    joint: float = 0.92  # between units that do not stand together
    wrong_order: float = 1.3
    busy: float = 2.2
    unsettled: float = 0.33  # a unit that has yet to arrive or to have its tasks
    unsettled_late: float = 4.2
    late: int = 1860
    long_row: float = 0.011  # a gain for each unit in the row that it takes from
    # An option is tried sooner if it takes a train from a track that gives trouble, or brings one there.
    relief: float = 0.88
    relief_by_bringing: float = 0.15
    lift: float = 2.5  # what a train is taken to cost wherever it is put
    most_trouble: float = 12.0
    chance_of_options: float = 2.3
    chance_of_courses: float = 0.58


PRICES = Prices()
