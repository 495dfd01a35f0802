"""From a dispatcher's course to a draft."""

import logging
from collections import defaultdict, deque
from itertools import groupby

from cpshunt.domain.plan import Action
from cpshunt.drafts.writing import OrderWriter, Rake
from cpshunt.model.draft import Draft
from cpshunt.model.situation import Situation
from cpshunt.search.dispatching.beam import Beam
from cpshunt.search.dispatching.courses import Course, Step
from cpshunt.search.outlining.outline import sound_draft
from cpshunt.search.outlining.periods import matched_in_full
from cpshunt.search.stepper import Stepper

log = logging.getLogger(__name__)


def _actions(situation: Situation, course: Course) -> list[Action]:
    steps, step = list[Step](), course.last
    while step:
        steps.append(step)
        step = step.before
    steps.reverse()
    ahead: defaultdict[str, deque[int]] = defaultdict(deque)
    for number, step in enumerate(steps):
        for unit in step.units:
            ahead[unit].append(number)
    writer, rake_of = OrderWriter(situation), dict[str, Rake]()
    for source in (source for source in situation.sources.values() if source.arrival is None):
        rake_of |= dict.fromkeys(source.units, writer.take_in(source))
    for step in steps:
        if step.call and step.call.source and step.call.source.arrival:
            rake_of |= dict.fromkeys(step.units, writer.take_in(step.call.source))
        # A train is cut once, into all the portions that go separate ways from there.
        for rake in [rake for rake, _ in groupby(map(rake_of.__getitem__, step.units))]:
            portions = [
                tuple(units) for _, units in groupby(rake.units, key=lambda unit: ahead[unit] and ahead[unit][0])
            ]
            rake_of |= {unit: portion for portion in writer.split(rake, portions) for unit in portion.units}
        rake = writer.combine([rake for rake, _ in groupby(map(rake_of.__getitem__, step.units))])
        if step.run:
            writer.drive(rake, step.run, step.start, step.driver)
        for jobs, start, end, facility, crew in step.services:
            served = tuple(dict.fromkeys(unit for unit, _ in jobs))
            writer.serve(rake, jobs[0][1].kind, served, (start, end), facility.name, crew or None)
        if step.call and step.call.sink:
            writer.send_off(rake, step.call.sink)
        for unit in step.units:
            ahead[unit].popleft()
    return writer.in_order()


def dispatched(stepper: Stepper, work: float, old: Draft | None = None) -> Draft | None:
    """None if the search fails. Trains that found no place, or that break a rule, are deferred.

    It keeps close to an `old` draft, if there is one.
    """
    session = stepper.session
    session.stage = "dispatching the trains"
    course = Beam(stepper, old).search(work)
    if course is None:
        return None
    log.debug("the dispatcher ends with %d relocations and %d faults", course.relocations, course.faults)
    actions = _actions(session.situation, course)
    arrived = {unit for action in actions if action.kind == "arrive" for unit in action.units}
    planned = {key for key, one in session.situation.sources.items() if not one.arrival or one.units[0] in arrived}
    return matched_in_full(stepper, sound_draft(session, actions, planned)[0])
