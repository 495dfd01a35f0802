"""Tells the three kinds of file apart, and the dialects of a scenario."""

from typing import Any, Literal

from cpshunt.domain.errors import InputError, Mistake

Kind = Literal["location", "scenario", "plan"]
Dialect = Literal["solver", "evaluator", "unified"]

VERSION = 3
GROUPS = ("in", "out", "inStanding", "outStanding")


def recognise(document: object) -> Kind | None:
    """What a parsed JSON document is, if it is a Robust-Rail file at all."""
    if not isinstance(document, dict):
        return None
    if "actions" in document:
        actions = document["actions"] if isinstance(document["actions"], list) else []
        ours = any(isinstance(action, dict) and {"taskType", "shuntingUnit"} & set(action) for action in actions)
        bare = not {"format", "scenario", "version"} & set(document)
        return "plan" if ours or "schemaVersion" in document or (bare and not actions) else None
    if "trackParts" in document:
        return "location"
    return "scenario" if any(key in document for key in (*GROUPS, "trainUnitTypes")) else None


def require(kind: Kind, document: object, file: str) -> None:
    found = recognise(document)
    if found != kind:
        keys = {"location": '"trackParts"', "scenario": '"in" and "out"', "plan": '"actions"'}[kind]
        cause = f"it is a {found}" if found else f"it must be an object with {keys}"
        raise InputError(Mistake(f"this is not a Robust-Rail {kind}: {cause}", file=file))


def dialect_of(scenario: dict[str, Any]) -> Dialect:
    groups = [scenario.get(group) for group in GROUPS]
    if scenario.get("schemaVersion") is not None:
        return "unified"
    if any(isinstance(group, dict) for group in groups):
        return "solver"
    trains = [train for group in groups if isinstance(group, list) for train in group if isinstance(train, dict)]
    return "unified" if any({"entryTrackPart", "leaveTrackPart"} & set(train) for train in trains) else "evaluator"
