from collections import Counter
from itertools import islice
from statistics import mean

import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.history.informed import informed
from cpshunt.study.draws import Draw, breaks, draws
from cpshunt.study.risks import EVERY_KIND, KINDS, Risks, Spread
from tests.study.plans import small_plan

PLAN = small_plan()


def some(count, plan=PLAN, seed=0, **risks):
    return list(islice(draws(plan, Risks(**risks), seed), count))


def test_the_plan_that_is_disrupted_here_is_clean():
    assert check(PLAN).clean


@pytest.mark.parametrize("at_once", [1, 3])
def test_every_kind_is_drawn_as_valid_news_that_contradicts_nothing_in_the_past(at_once):
    drawn = some(300, kinds=EVERY_KIND.kinds, at_once=at_once)
    assert {kind for draw in drawn for kind in draw.kinds} == set(KINDS)
    records = {type(item) for draw in drawn for item in draw.disruptions}
    reliefs = {news.Mended, news.Waive, news.Finished, news.Back, news.ExtraDriver, news.ExtraShift}
    reports = {news.Actual, news.NotDone, news.Withdraw, news.Retime}  # a retiming is drawn as a Delay
    bases = {news.Disruption, news.TrainDisruption}
    known = {kind for base in bases for kind in base.__subclasses__() if vars(news)[kind.__name__] is kind}
    assert records == known - bases - reliefs - reports
    for draw in drawn:
        assert len(draw.kinds) == at_once
        report = check(informed(PLAN, draw.now, draw.disruptions))
        # An overrun shows as a fault of the task that is still running.
        past = [c for c in report.conflicts if c.start < draw.now and c.rule not in ("task", "crew")]
        # If x1 went astray on its way in, its wash did not happen.
        astray = any(isinstance(item, news.Found) and item.unit == "x1" for item in draw.disruptions)
        assert [c for c in past if not (astray and "wash" in c.message)] == []


def test_a_unit_is_found_only_where_it_fits():
    for draw in some(60, kinds=(("found", 1),)):
        (found,) = draw.disruptions
        assert found.track != "4"
        assert "length" not in {
            c.rule for c in check(informed(PLAN, draw.now, [found])).conflicts if c.start <= draw.now
        }


def test_plans_of_one_scenario_get_the_same_draws():
    kinds = tuple((kind, 1) for kind in KINDS if kind != "found")
    assert some(80, kinds=kinds) == some(80, small_plan("3"), kinds=kinds)
    assert some(5) != some(5, seed=1)


def test_kinds_and_durations_follow_the_distributions():
    counts = Counter(draw.kinds[0] for draw in some(600, kinds=(("delay", 3), ("close", 1))))
    assert 0.68 < counts["delay"] / 600 < 0.82

    def delays(spread):
        return [draw.disruptions[0].seconds for draw in some(300, kinds=(("delay", 1),), delay_time=spread)]

    assert set(delays(Spread(300, 300))) == {300}
    assert 100 <= min(uniform := delays(Spread(200, 100))) < 110 < 190 < max(uniform) <= 200
    assert 500 < mean(delays(Spread(600))) < 700


def test_news_for_a_repaired_plan_comes_after_the_repair():
    assert min(draw.now for draw in some(100, evolve(PLAN, now=4000), kinds=EVERY_KIND.kinds)) >= 4000


def test_only_news_that_touches_the_orders_breaks_a_plan():
    assert breaks(PLAN, Draw(("close",), 0, (news.Close("2"),)))
    assert not breaks(PLAN, Draw(("close",), 0, (news.Close("3"),)))


def test_risks_that_cannot_be_drawn_are_refused():
    with pytest.raises(InputError, match='did you mean "delay"'):
        some(1, kinds=(("delai", 1),))
    with pytest.raises(InputError, match="too little occasion for late-passing"):
        some(1, evolve(PLAN, scenario=evolve(PLAN.scenario, passing=())), kinds=(("late-passing", 1),))
