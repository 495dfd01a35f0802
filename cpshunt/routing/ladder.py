"""The topology behind a yard that is given as a short list of tracks."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from cpshunt.domain.yard import Facility, Junction, Track, Yard, opposite

LADDER_A = "ladder A"
LADDER_B = "ladder B"


def ladder_yard(
    tracks: Sequence[Track], open_ends: Mapping[str, str] | None = None, facilities: Sequence[Facility] = ()
) -> Yard:
    """Join tracks by two ladders, given the ends ("A", "B" or "AB") at which each is open to the yard.

    Ladder A joins the A ends of the sidings to the B ends of the gates, platforms and necks, and ladder B the other
    ends. No move turns a train, and none runs through a track. Sidings are open at A unless listed, the others at
    whichever ends face an open siding. An end with a buffer stop is not open.
    """
    sidings = [track.name for track in tracks if track.kind in ("siding", "overflow")]
    others = [track.name for track in tracks if track.name not in sidings]
    stated: dict[str, str] = {track.name: opposite(track.buffer_stop) for track in tracks if track.buffer_stop}
    stated |= open_ends or {}

    def open_at(end: str, names: list[str], default: str) -> tuple[str, ...]:
        return tuple(name for name in names if end in stated.get(name, default))

    both = (
        Junction(LADDER_A, a=open_at("B", others, "AB"), b=open_at("A", sidings, "A")),
        Junction(LADDER_B, a=open_at("B", sidings, "A"), b=open_at("A", others, "AB")),
    )
    ladders = tuple(ladder for ladder in both if ladder.a and ladder.b)
    joined = tuple(
        evolve(
            track,
            a=tuple(ladder.name for ladder in ladders if track.name in ladder.b),
            b=tuple(ladder.name for ladder in ladders if track.name in ladder.a),
            through=False,
        )
        for track in tracks
    )
    return Yard(joined, ladders, tuple(facilities))
