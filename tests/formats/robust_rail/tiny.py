"""A tiny location and scenario in each dialect: a gate, one switch and two sidings."""

from cpshunt.formats.account import reading
from cpshunt.formats.robust_rail import read_scenario, read_yard

MAIN, GATE, NEAR, FAR, SWITCH = 10, 1, 2, 3, 20


def part(number, name, kind, a, b, length=0, parking=False):
    return {
        "id": number, "name": name, "type": kind, "aSide": a, "bSide": b, "length": length,
        "parkingAllowed": parking, "sawMovementAllowed": bool(length), "isElectrified": True,
    }  # fmt: skip


def location():
    """A move between the gate and a siding takes 60 + 30 + 60 s."""
    return {
        "schemaVersion": 3,
        "trackParts": [
            part(GATE, "gate", "RailRoad", [MAIN], [SWITCH], 300),
            part(NEAR, "56", "RailRoad", [SWITCH], [11], 300, parking=True),
            part(FAR, "57", "RailRoad", [SWITCH], [12], 72.3, parking=True),
            part(SWITCH, "points", "Switch", [GATE], [NEAR, FAR]),
            part(MAIN, "main", "Bumper", [], [GATE]),
            part(11, "stop 56", "Bumper", [NEAR], []),
            part(12, "stop 57", "Bumper", [FAR], []),
        ],
        "facilities": [
            {
                "id": 72,
                "type": "cleaning road",
                "relatedTrackPartIDs": [NEAR],
                "taskTypes": [{"other": "clean"}],
                "simultaneousUsageCount": 1,
            }
        ],
    }


def figures(carriages):
    """Reversing takes 100 s and 10 s a carriage."""
    return {
        "carriages": carriages, "length": 15 * carriages, "splitDuration": 120, "combineDuration": 180,
        "backNormTime": 100, "backAdditionTime": 10,
    }  # fmt: skip


def cleaning():
    return {"type": {"other": "clean"}, "duration": 600}


def unified(version=3):
    """Units 7 (S-4) and 8 (S-6), listed in that order, arrive at 100; S-6 and S-4 leave at 5000."""
    return {
        "schemaVersion": version,
        "startTime": 0,
        "endTime": 6000,
        "trainUnitTypes": [{"typePrefix": "S", **figures(n)} for n in (4, 6)],
        "in": [
            {
                "id": 30, "arrival": 100, "firstParkingTrackPart": GATE, "entryTrackPart": MAIN,
                "members": [
                    {"id": 7, "typePrefix": "S", "carriages": 4, "tasks": [cleaning()]},
                    {"id": 8, "typePrefix": "S", "carriages": 6, "tasks": []},
                ],
            }
        ],
        "out": [
            {
                "id": 31, "departure": 5000, "lastParkingTrackPart": GATE, "leaveTrackPart": MAIN,
                "trainUnits": [{"id": None, "typePrefix": "S", "carriages": n} for n in (6, 4)],
            }
        ],
        "inStanding": [],
        "outStanding": [],
    }  # fmt: skip


def evaluator():
    place = {"parkingTrackPart": str(GATE), "sideTrackPart": str(MAIN)}
    members = [{"id": "7", "typeDisplayName": "S-4", "tasks": [cleaning()]}, {"id": "8", "typeDisplayName": "S-6"}]
    wanted = [{"id": "****", "typeDisplayName": name} for name in ("S-6", "S-4")]
    return {
        "endTime": "6000",
        "trainUnitTypes": [{"displayName": f"S-{n}", "typePrefix": "S", **figures(n)} for n in (4, 6)],
        "in": [{"id": "30", "time": "100", **place, "members": members}],
        "out": [{"id": "31", "time": "5000", **place, "members": wanted}],
    }


def solver():
    def typed(name, carriages):
        return {"id": name, "type": {"displayName": "S", **figures(carriages)}}

    members = [{"trainUnit": typed("7", 4), "tasks": [cleaning()]}, {"trainUnit": typed("8", 6)}]
    arrival = {"id": "30", "arrival": "100", "firstParkingTrackPart": "1", "entryTrackPart": "10", "members": members}
    request = {"displayName": "31", "departure": "5000", "lastParkingTrackPart": "1", "leaveTrackPart": "10"}
    return {
        "endTime": "6000",
        "in": {"trains": [arrival]},
        "out": {"trainRequests": [request | {"trainUnits": [typed("", 6), typed("", 4)]}]},
    }


def read(document):
    return read_scenario(document, read_yard(location(), "location.json"), "night.json")


def warned(reader, *arguments):
    """What a reader returns, and its warnings."""
    found = []
    with reading(on_warning=found.append):
        result = reader(*arguments)
    return result, list(map(str, found))


def entry(kind, start, end, units, where=None, *parts):
    return {
        "startTime": start,
        "endTime": end,
        "taskType": {"predefined" if kind[0].isupper() else "other": kind},
        "shuntingUnit": {"memberIDs": list(units)},
        "location": where,
        "resources": [{"kind": "trackPart", "id": number} for number in parts],
    }


def plan():
    """Sound for `unified()`. The pair reverses in 100 + 10 x 10 s."""
    return {
        "schemaVersion": 3,
        "actions": [
            entry("Arrive", 100, 100, (7, 8), MAIN, GATE),
            entry("Move", 100, 250, (7, 8), GATE, SWITCH, NEAR),
            entry("clean", 250, 850, (7, 8), NEAR),
            entry("Reverse", 4650, 4850, (7, 8), NEAR),
            entry("Move", 4850, 5000, (7, 8), NEAR, SWITCH, GATE),
            entry("Exit", 5000, 5000, (7, 8), GATE, MAIN),
        ],
    }
