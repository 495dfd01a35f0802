"""What a dispatcher holds against a course. The numbers were fitted together, so none means much alone."""

from attrs import frozen


@frozen
class Prices:
    """A trip is as long as a usual one from a gate or platform. Lengths count in hundreds of metres."""

    fault: float = 100.0
    relocation: float = 1.2
    # What makes a plan easy to work and to repair. They fade with each failure of the search.
    trip: float = 4.5
    coupling: float = 7.0  # a split or a combine
    own_track: float = 1.5  # a gain for each track in use
    stray: float = 12.0  # in a repair, in place of those three: a trip of a unit that the old plan does not have
    # Tasks that are still to do.
    job: float = 9.4
    plain_job: float = 1.7  # which most sidings offer
    trip_to_a_workshop: float = 3.6
    track_in_its_way: float = 0.33
    train_in_its_way: float = 3.4
    no_way: float = 30.0
    busy_hour: float = 2.6
    # The approach to a workshop that has work ahead.
    way_in: float = 7.2
    way_in_per_job: float = 0.96  # that is still to arrive
    workshop_taken: float = 0.27
    crowding: float = 0.65  # by the length that stands near it
    crowding_squared: float = 0.12
    near: float = 1.15  # trips
    # Room for the trains that are still to arrive.
    room: float = 0.7
    shortage: float = 4.4
    margin: float = 0.39
    # A call that is rehearsed weighs so much, and more when it is near.
    arrival: float = 4.5
    next_arrival: float = 4.2
    arrival_is_near: int = 5580
    departure: float = 0.45
    next_departure: float = 9.9
    departure_is_near: int = 6000
    # What may stand in its way. A unit in front of it costs 1.
    hopeless: float = 0.9
    missing: float = 5.0
    no_room: float = 0.42
    track_to_cross: float = 1.5
    trip_out: float = 0.08
    joint: float = 0.81  # between units that do not stand together
    wrong_order: float = 3.2
    busy: float = 3.3
    unsettled: float = 0.37  # a unit that has yet to arrive or to have its tasks
    unsettled_late: float = 8.0
    late: int = 3600
    out_of_place: float = 30.0  # a unit of the closing stock
    end_is_near: int = 7200
    # An option is tried sooner if it takes a train from a track that gives trouble, or brings one there.
    relief: float = 0.95
    relief_by_bringing: float = 0.2
    lift: float = 2.8  # what a train is taken to cost wherever it is put
    most_trouble: float = 11.0
    chance_of_options: float = 1.3
    chance_of_courses: float = 0.82


PRICES = Prices()
