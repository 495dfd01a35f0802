"""The old plan put off as a whole. Every move takes 100 s and every reversal 60 s."""

from cpshunt.checker.replay.events import replay
from cpshunt.domain.disruption import Close
from cpshunt.drafts.adopt import adopt
from cpshunt.drafts.situation import situation_after
from cpshunt.history.informed import informed
from cpshunt.history.past import past_of
from cpshunt.search.repairing.postponing import put_off
from tests.search.plans import three_trains


def test_moves_follow_each_other_once_the_ladder_reopens_and_catch_up_in_the_first_lull():
    """The moves were due at 2000, 3000, 4900, 6900 and 7900, and a train reverses before each of the last three."""
    told = informed(three_trains(), 1500, [Close("ladder A", 1500, 4800)])
    situation = situation_after(past_of(told, told, 1500), 1500)
    draft, _ = adopt(situation, replay(told), [action for action in told.actions if action.start >= 1500])
    later = put_off(situation, draft, list(draft.journeys))
    starts = sorted(leg.start for journey in later.journeys.values() for leg in journey.legs)
    assert starts == [4800, 4900, 5060, 6900, 7900]
