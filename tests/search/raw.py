"""The orders of the dispatcher or the packer as they come, before anything filters or mends them."""

import time
from typing import NamedTuple

from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.domain.plan import Plan
from cpshunt.search.dispatching.dispatcher import prepared
from cpshunt.search.dispatching.orders import orders_of
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from tests.search.solving import options


class Raw(NamedTuple):
    plan: Plan
    report: Report


def stepper_for(world, seed=0):
    return Stepper(Session(Plan(world), world.start, options(60, seed=seed), time.monotonic()), 0)


def raw(stepper, start, work, *old):
    choices, first = prepared(stepper)
    steps = start(stepper, choices, first, *old).run(work).steps
    plan = stepper.session.past.with_actions(tuple(orders_of(choices.trains, steps)))
    return Raw(plan, check(plan))
