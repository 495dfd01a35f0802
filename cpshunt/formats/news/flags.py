"""The short form of each disruption, as a flag or a row of a table has it."""

import re
from typing import Any

from cpshunt.domain.errors import InputError, unknown
from cpshunt.formats.native import values
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.values import Typed
from cpshunt.formats.times import Axis, typed_duration

# By the flag's name without its dashes: its metavar, and its help.
FLAGS: dict[str, tuple[str, str]] = {
    "delay": ("TRAIN=25m", "a train is late, or early with -5m; write departure:ID where an arrival has the same id"),
    "retime": ("TRAIN=TIME", "a train runs at this time"),
    "cancel": ("TRAIN", "a train does not run"),
    "replatform": ("TRAIN=TRACK", "an arrival or departure uses another track"),
    "recompose": ("TRAIN=UNITS", "an arrival brings other units, or a departure asks for them, head first: 2402+SLT-4"),
    "extra-arrival": ("ID=TIME,TRACK,UNITS", "one more arrival: 901=02:30,G,SLT-4+SLT-6"),
    "extra-departure": ("ID=TIME,TRACK,UNITS", "one more departure: 902=06:30,G,SLT-4"),
    "close": ("TRACK[=FROM..TO]", "a track, switch or facility closes: from now without FROM, for good without TO"),
    "possession": ("TRACK[=FROM..TO]", "a track closes and must be empty by then"),
    "reopen": ("TRACK[=TIME]", "a closed track, switch or facility opens again"),
    "fail": ("UNIT[=UNTIL]", "a unit cannot depart"),
    "immobile": ("UNIT[=UNTIL]", "a unit cannot move, and blocks its track"),
    "mended": ("UNIT[=TIME]", "a failed unit is fit again"),
    "extra-task": ("UNIT=TASK[:20m]", "a unit needs one more task; without a duration it is like others of its kind"),
    "overrun": ("UNIT=TASK:10m", "a task takes this much longer"),
    "finished": ("UNIT=TASK[@TIME]", "a task that was under way is finished"),
    "waive": ("UNIT=TASK", "a unit does without a task that has not begun"),
    "absent": ("PERSON[=FROM..TO]", "a crew or driver is away"),
    "back": ("PERSON[=TIME]", "an absent crew or driver is back"),
    "extra-driver": ("NAME[=FROM..TO]", "one more driver"),
    "extra-shift": ("PERSON=FROM..TO", "a crew or driver works longer: Ada=..07:00 stays on, Ada=20:00.. starts early"),
    "found": ("UNIT=TRACK[:A|B]", "a unit is not where the plan has it: its train is outermost at this end of TRACK"),
    "actual": (
        "ID[=START..END][,TRACK]",
        "an order ran at these times, and ended on TRACK; without END it is under way; by itself, it ran as planned",
    ),
    "not-done": ("ID", "an order was not carried out"),
    "withdraw": ("N", "take back the news with this number in show --news"),
}


def news_entry(flag: str, name: str, value: str, reader: Reader) -> dict[str, Any]:
    """A flag's two sides, as the entry that a file would have."""
    if flag not in FLAGS:
        raise InputError(unknown("kind of disruption", flag, FLAGS))
    metavar, name, value = FLAGS[flag][0], Typed(name.strip()), Typed(value.strip())
    if not name or (value and "=" not in metavar) or (not value and "=" in metavar and "[=" not in metavar):
        raise InputError(f"write it as {metavar}")
    match flag:
        case "delay" | "retime" | "cancel" | "replatform" | "recompose":
            key = {"delay": "by", "retime": "time", "replatform": "track", "recompose": "units"}.get(flag)
            event, train = prefixed(name, ("arrival", "departure", "passing"), "train", reader)
            return {"kind": flag, "train": train, "event": event} | ({key: value} if key else {})
        case "extra-arrival" | "extra-departure":
            pieces = [Typed(piece.strip()) for piece in value.split(",", 2)]
            if len(pieces) < 3:
                raise InputError(f"write it as {metavar}")
            train_entry = {"id": name, "time": pieces[0], **_track_and_end(pieces[1], reader), "units": pieces[2]}
            return {"kind": flag, flag.removeprefix("extra-"): train_entry}
        case "close" | "possession":
            facility, part = prefixed(name, ("facility",), "part", reader)
            kinds = {"possession": flag == "possession", "facility": facility is not None}
            return {"kind": "close", "part": part, **_period(value), **kinds}
        case "reopen":
            return {"kind": flag, "part": prefixed(name, ("facility",), "part", reader)[1], "time": value or None}
        case "fail" | "immobile":
            until = value.removeprefix("..") or None
            return {"kind": "fail", "unit": name, "immobile": flag == "immobile", "end": until}
        case "extra-task" | "waive":
            return {"kind": flag, "unit": name, "task": value}
        case "overrun":
            task, colon, longer = value.rpartition(":")
            if not colon:
                raise InputError(f"write it as {metavar}")
            return {"kind": flag, "unit": name, "task": Typed(task.strip()), "by": longer}
        case "mended":
            return {"kind": flag, "unit": name, "time": value or None}
        case "finished":
            task, _, time = value.rpartition("@") if "@" in value else (value, "", "")
            return {"kind": flag, "unit": name, "task": Typed(task.strip()), "time": time.strip() or None}
        case "absent" | "extra-driver" | "extra-shift":
            return {"kind": flag, "person": name, **_period(value)}
        case "back":
            return {"kind": flag, "person": name, "time": value or None}
        case "actual":
            order, times, track = _order_and_times(name, value)
            return {"kind": flag, "order": order, **_period(times), "track": Typed(track.strip()) or None}
        case "not-done":
            return {"kind": flag, "order": name}
        case "withdraw":
            if not re.fullmatch(r"#?[0-9]{1,9}", name):
                raise InputError("give the number that the news has in show --news")
            return {"kind": flag, "number": int(name.removeprefix("#"))}
        case _:
            return {"kind": flag, "unit": name, **_track_and_end(value, reader)}


def require_unmistakable(entry: dict[str, Any], axis: Axis) -> None:
    """Refuse the bare numbers in a flag's entry that an operator hardly means as seconds."""
    for key, value in entry.items():
        if isinstance(value, dict):
            require_unmistakable(value, axis)
        elif key in ("start", "end", "time") and value:
            axis.unmistakable(value)
        elif key == "by":
            typed_duration(value, signed=True)
        elif key == "task" and (bare := re.fullmatch(r".+:\s*(\d+)", value)):
            typed_duration(bare[1])


def prefixed(name: str, prefixes: tuple[str, ...], what: str, reader: Reader) -> tuple[str | None, str]:
    prefix, colon, rest = name.partition(":")
    if colon and prefix.casefold() in prefixes and name not in reader.names[what]:
        return prefix.casefold(), Typed(rest.strip())
    return None, name


def _order_and_times(name: str, value: str) -> tuple[str, str, str]:
    """With the track, which may also follow the id at once: `M2,wash`."""
    times, _, track = value.partition(",")
    if not value.strip(".,"):
        name, _, track = name.partition(",")
    return Typed(name.strip()), times.strip(), track


def _track_and_end(words: str, reader: Reader) -> dict[str, str]:
    found = re.fullmatch(r"(.+):([ab])", words, re.IGNORECASE)
    if found and words not in reader.names["part"]:
        return {"track": Typed(found[1].strip()), "end": found[2]}
    return {"track": words}


def _period(words: str) -> dict[str, str | None]:
    """`FROM..TO`, `FROM..`, `..TO`, `FROM` or nothing."""
    if ".." not in words and re.fullmatch(r"\d+[:.]\d\d\s*[-\u2013]\s*\d+[:.]\d\d", words):
        return values.period_words(words)
    start, _, end = words.partition("..")
    return {"start": start.strip() or None, "end": end.strip() or None}
