import pytest

from cpshunt.checker.check import check
from cpshunt.domain.errors import InputError
from cpshunt.formats.robust_rail import read_plan
from tests.formats.robust_rail import tiny
from tests.formats.robust_rail.samples import document, sample
from tests.formats.robust_rail.tiny import FAR, GATE, NEAR, SWITCH, entry
from tests.kit import needs_shared

PAIR = (7, 8)


def read(actions, scenario=None):
    return read_plan({"actions": actions}, tiny.read(scenario or tiny.unified()), "plan.json")


def outline(plan):
    return [(action.kind, action.start, action.end, action.track) for action in plan.actions]


def findings(plan):
    report = check(plan)
    return [(finding.rule, finding.amount) for finding in report.conflicts + report.concessions]


def test_a_unified_plan_gets_its_trains_facilities_and_served_units():
    plan = read(tiny.plan()["actions"])
    assert findings(plan) == []
    assert [action.train for action in plan.actions] == ["30", None, None, None, None, "31"]
    assert (plan.actions[2].served, plan.actions[2].facility) == (("7",), "cleaning road")


def test_a_legacy_plan_gets_its_unwritten_reversal_just_before_the_move():
    legacy = [
        action
        | {
            "startTime": str(action["startTime"]),
            "shuntingUnit": {"members": [{"id": "7"}, {"id": "8"}]},
            "resources": [{"trackPartId": str(resource["id"])} for resource in action["resources"]],
        }
        for action in [*tiny.plan()["actions"], entry("Wait", 850, 4850, PAIR, NEAR)]
        if action["taskType"] != {"predefined": "Reverse"}
    ]
    assert read(legacy).actions == read(tiny.plan()["actions"]).actions


@pytest.mark.parametrize(
    ("service", "move", "reversal"),
    [((4250, 4850), 4850, [(4050, 4250)]), ((250, 4650), 4650, [(4650, 4850)]), ((250, 4700), 4850, [])],
)
def test_an_unwritten_reversal_goes_wherever_there_is_time_for_it(service, move, reversal):
    arrive, move_in, *_, leave = tiny.plan()["actions"]
    move_out = entry("Move", move, 5000, PAIR, NEAR, SWITCH, GATE)
    plan = read([arrive, move_in, entry("clean", *service, PAIR, NEAR), move_out, leave])
    assert [(action.start, action.end) for action in plan.actions if action.kind == "reverse"] == reversal
    assert findings(plan) == ([] if reversal else [("reversal", 1)])


@pytest.mark.parametrize(("end", "turned", "found"), [(600, 450, []), (550, 400, [("reversal", 50)])])
def test_a_turn_hidden_in_a_move_is_cut_out_and_takes_what_time_is_left(end, turned, found):
    given = tiny.unified()
    given["in"][0]["members"][0]["tasks"] = []
    given["out"][0]["departure"] = end
    there_and_back = entry("Move", 100, end, PAIR, GATE, SWITCH, NEAR, SWITCH, GATE)
    plan = read([entry("Arrive", 100, 100, PAIR), there_and_back, entry("Exit", end, end, PAIR)], given)
    assert outline(plan)[1:4] == [
        ("move", 100, 250, "gate"),
        ("reverse", 250, turned, "56"),
        ("move", turned, end, "56"),
    ]
    assert findings(plan) == found


def test_later_entries_tell_where_a_train_splits_and_two_entries_make_one_combine():
    arrive, move_in, _, *rest = tiny.plan()["actions"]
    middle = [
        entry("Split", 250, 370, PAIR, NEAR),
        entry("clean", 370, 970, [7], NEAR),
        *(entry("Combine", 1000, 1180, [unit], NEAR) for unit in PAIR),
    ]
    plan = read([arrive, move_in, *middle, *rest])
    assert [(a.kind, a.units, a.portion) for a in plan.actions if a.portion] == [
        ("split", ("8", "7"), ("8",)),
        ("combine", ("8", "7"), ("8",)),
    ]
    assert findings(plan) == []


def standing(*trains):
    """Trains of S-4 units on track 56, from its A end, and nothing else."""
    members = {number: {"id": number, "typePrefix": "S", "carriages": 4} for train in trains for number in train}
    stock = [
        {"id": at, "standingIndex": at, "firstParkingTrackPart": NEAR, "members": [members[n] for n in train]}
        for at, train in enumerate(trains)
    ]
    return tiny.unified() | {"in": [], "out": [], "inStanding": stock}


def stages(plan):
    return [(a.start, a.end, "".join(a.units), "".join(a.portion)) for a in plan.actions if a.portion]


@pytest.mark.parametrize("named", [([3], [1, 2], [4]), ([3],), ([4], [1, 2])])
@pytest.mark.parametrize(("seconds", "found"), [(240, []), (120, [("coupling", 60)] * 2)])
def test_one_split_into_three_is_read_as_two(named, seconds, found):
    later = [entry("Wait", 300, 400, units, NEAR) for units in named]
    plan = read([entry("Split", 0, seconds, [1, 2, 3, 4], NEAR), *later], standing([1, 2, 3, 4]))
    assert stages(plan) == [(0, seconds // 2, "1234", "12"), (seconds // 2, seconds, "34", "3")]
    assert findings(plan) == found


def test_one_combine_of_three_is_read_as_two():
    plan = read([entry("Combine", 0, 360, units, NEAR) for units in ([4], [1], [2, 3])], standing([1], [2, 3], [4]))
    assert (stages(plan), findings(plan)) == ([(0, 180, "123", "1"), (180, 360, "1234", "123")], [])


@pytest.mark.parametrize("by_children", [False, True])
def test_two_combines_on_one_track_in_one_second_stay_two(by_children):
    entries = [entry("Combine", 0, 180, [number], NEAR) for number in (1, 3, 2, 4)]
    for one, child in zip(entries, "abab", strict=True):
        one["shuntingUnit"]["childIDs"] = [child] * by_children
    entries += [] if by_children else [entry("Wait", 180, 400, units, NEAR) for units in ([1, 2], [3, 4])]
    assert stages(read(entries, standing([1], [2], [3], [4]))) == [(0, 180, "12", "1"), (0, 180, "34", "3")]


def test_the_time_that_hip_takes_off_a_move_after_a_combine_is_given_back():
    """The move needs 150 s, and the Exit shows when it really ends."""
    given = standing([1], [2])
    given["out"] = [
        tiny.unified()["out"][0] | {"departure": 330, "trainUnits": [{"typePrefix": "S", "carriages": 4}] * 2}
    ]
    combines = [entry("Combine", 0, 180, [number], NEAR) for number in (1, 2)]
    actions = [*combines, entry("Move", 180, 150, [1, 2], NEAR, SWITCH, GATE), entry("Exit", 330, 330, [1, 2], GATE)]
    plan, (warning,) = tiny.warned(read, actions, given)
    assert (outline(plan)[1], findings(plan)) == (("move", 180, 330, "56"), [])
    assert warning.startswith("plan.json: actions[2].endTime: this Move lacks the time of the Combine")


def test_a_service_may_name_the_units_that_it_serves():
    given = standing([1, 2])
    for member in given["inStanding"][0]["members"]:
        member["tasks"] = [tiny.cleaning()]
    plan = read([entry("clean", 0, 600, [1, 2], NEAR) | {"trainUnitIds": [2]}], given)
    assert plan.actions[0].served == ("2",)


def test_an_arrive_that_takes_time_is_a_train_held_outside():
    actions = tiny.plan()["actions"]
    actions[:3] = [
        entry("Arrive", 100, 160, PAIR),
        entry("Move", 160, 310, PAIR, GATE, SWITCH, NEAR),
        entry("clean", 310, 910, PAIR, NEAR),
    ]
    assert findings(read(actions)) == [("held-arrival", 60)]


def test_the_legacy_arrive_and_exit_of_standing_trains_are_not_orders():
    given = tiny.unified(2)
    given["inStanding"] = [given["in"].pop() | {"firstParkingTrackPart": NEAR, "entryTrackPart": SWITCH}]
    given["outStanding"] = [given["out"].pop() | {"lastParkingTrackPart": NEAR, "leaveTrackPart": SWITCH}]
    actions = [entry("Arrive", 0, 0, PAIR), entry("clean", 0, 600, PAIR, NEAR), entry("Exit", 6000, 6000, PAIR)]
    plan, _ = tiny.warned(read, actions, given)
    assert (outline(plan), findings(plan)) == ([("service", 0, 600, "56")], [])


def test_an_unsound_plan_is_read_and_left_to_the_checker():
    arrive = tiny.plan()["actions"][0]
    assert ("length", 77_700) in findings(read([arrive, entry("Move", 100, 250, PAIR, GATE, SWITCH, FAR)]))


def test_ids_that_name_nothing_are_refused_together():
    actions = [entry("Arive", 100, 100, (7, 9)), entry("Move", 100, 50, PAIR, GATE, 99)]
    with pytest.raises(InputError) as caught:
        read(actions)
    assert str(caught.value).splitlines() == [
        'plan.json: actions[0].taskType.predefined: there is no kind of action "Arive" (did you mean "Arrive"?)',
        'plan.json: actions[0].shuntingUnit.memberIDs[1]: there is no unit "9"',
        'plan.json: actions[1].resources[0].id: there is no track part "99"',
        "plan.json: actions[1].endTime: the action ends before it starts",
    ]


def test_a_combine_with_one_entry_is_refused():
    with pytest.raises(InputError, match=r"actions\[0\]: a Combine needs a second entry"):
        read([entry("Combine", 300, 480, [7], NEAR)])


@needs_shared
@pytest.mark.parametrize(
    ("folder", "name", "found"),
    [
        # Its file has unit 2404 Wait on the gate from 900 to 1110, and hides a turn in a Move.
        ("legacy/KleineBinckhorst", "KleineBinckhorst_6t_custom_example3", [("idle", 210)]),
        ("unified-v1/KleineBinckhorst", "KleineBinckhorst_6t_custom_example3", [("idle", 210)]),
        # HIP's own summary has one departure delayed: due at 1500, Exit at 1830.
        ("unified-v2", "example1", [("late-departure", 330)]),
    ],
)
def test_published_plans_show_just_the_faults_that_their_files_hold(folder, name, found):
    scenario = sample(f"samples/{folder}/scenario_{name}.json")
    assert findings(read_plan(document(f"samples/{folder}/plan_{name}.json"), scenario)) == found
