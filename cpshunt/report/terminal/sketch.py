"""Small pictures: a track with its units to scale, and things that overlap on a time line."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise

from attrs import frozen
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from cpshunt.analysis.occupation import used_length
from cpshunt.checker.records import Finding, Span, Train
from cpshunt.domain.clock import length_text
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import End, Track
from cpshunt.report.terminal.layout import CONFLICT, FAINT, TYPE_COLOURS, fitted, one_line
from cpshunt.report.words import period_text

WIDEST = 100


def type_colour(world: Scenario, unit: str) -> str:
    return TYPE_COLOURS[world.types.index(world.type_of[unit]) % len(TYPE_COLOURS)]


def _is_dead_end(world: Scenario, track: Track, end: End) -> bool:
    neighbours = track.a if end == "A" else track.b
    blind = all(world.yard.parts[name].kind == "boundary" for name in neighbours)
    return track.buffer_stop == end or (track.kind in ("siding", "neck") and blind)


def _train(world: Scenario, train: Train, scale: float, labels: Mapping[str, str], style: str) -> Text:
    """A unit is never drawn too short for its number."""
    drawn = Text()
    for index, unit in enumerate(train):
        label, last = labels.get(unit, unit), index == len(train) - 1
        spare = max(0, round(world.type_of[unit].length * scale) - 1 - last - cell_len(label))
        body = f"{'|' if index else '['}{' ' * (spare // 2)}{label}{' ' * (spare - spare // 2)}{']' * last}"
        drawn.append(body, style or type_colour(world, unit))
    return drawn


def rail(
    world: Scenario,
    track: Track,
    trains: Sequence[Train],
    scale: float,
    labels: Mapping[str, str] | None = None,
    at_fault: str = "",
    positions: Sequence[int] = (),
) -> Text:
    """`A ──[2412][9403]┃ B`, at `scale` cells a millimetre. Without `positions`, trains stand closed up."""
    drawn = [_train(world, train, scale, labels or {}, f"bold {CONFLICT}" * (at_fault in train)) for train in trains]
    room = track.length - used_length(world, tuple(trains))
    free = max(1, round(track.length * scale) - sum(train.cell_len for train in drawn)) if room > 0 else 0
    a_stop, b_stop = (_is_dead_end(world, track, end) for end in ("A", "B"))
    # The free cells that lie nearer the A end than each train.
    before = [0 if a_stop else free if b_stop else free // 2] * len(trains)
    if positions and free:
        taken = (used_length(world, tuple(trains[:n])) + world.rules.gap * bool(n) for n in range(len(trains)))
        before = [
            round(free * min(room, max(0, at - up_to)) / room) for at, up_to in zip(positions, taken, strict=True)
        ]
    gaps = [Text("─" * (after - until), FAINT) for until, after in pairwise((0, *before, free))]
    return one_line(
        ("A " + ("┃" if a_stop else "─"), FAINT),
        *chain.from_iterable(zip(gaps, (*drawn, Text()), strict=True)),
        (("┃" if b_stop else "─") + " B", FAINT),
    )


@frozen
class TrackSketch:
    """The row of a finding: who is in whose way, or what sticks out."""

    finding: Finding
    world: Scenario

    def _labels(self) -> dict[str, str]:
        """A blocked train points the way that it wants to go."""
        row, units = self.finding.row, self.finding.units
        places = {unit: index for index, train in enumerate(row) for unit in train}
        if self.finding.rule != "blocked" or not {units[0], units[-1]} <= places.keys():
            return {}
        train = row[places[units[0]]]
        if places[units[-1]] < places[units[0]]:
            return {train[0]: f"← {train[0]}"}
        return {train[-1]: f"{train[-1]} →"}

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        finding, world = self.finding, self.world
        track, used = world.yard.track[finding.tracks[0]], used_length(world, finding.row)
        note = f"  {length_text(track.length)}" if used <= track.length else ""
        cells = min(WIDEST, options.max_width) - 18
        line = rail(world, track, finding.row, cells / max(used, track.length), self._labels(), finding.units[0])
        line.append(note, FAINT)
        line.no_wrap, line.overflow = False, "fold"  # a crowded row folds, so that no unit goes unseen
        yield line
        if used > track.length:
            drawn = line.cell_len - 6
            fits = max(2, min(drawn - 1, round(drawn * track.length / used)))
            ruler = f" {length_text(track.length)} ".center(fits - 2, "─")[: fits - 2]
            if line.cell_len <= options.max_width:
                yield one_line(
                    (f"   ├{ruler}┤", FAINT), ("▲" * (drawn - fits) + f" +{length_text(used - track.length)}", CONFLICT)
                )


@frozen
class TimeSketch:
    """Spans above one another. Where they overlap they are solid."""

    spans: tuple[Span, ...]
    world: Scenario

    def _bars(self, cells: int) -> Iterator[Text]:
        opens, closes = max(span.start for span in self.spans), min(span.end for span in self.spans)
        # A long closure would shrink a move to nothing, so the picture stays near the overlap.
        reach = 3 * max(30, min(span.end - span.start for span in self.spans))
        first = max(min(span.start for span in self.spans), opens - reach)
        last = max(first + 1, min(max(span.end for span in self.spans), closes + reach))

        def cell(time: int) -> int:
            return max(0, min(cells, round((time - first) * cells / (last - first))))

        left = min(cell(opens), cells - 1)
        right = max(cell(closes), left + 1)
        for span in self.spans:
            start, end = min(cell(span.start), left), max(cell(span.end), right)
            yield one_line(
                ("←" if span.start < first else " ", FAINT),
                " " * start + "░" * (left - start),
                ("█" * (right - left), CONFLICT),
                "░" * (end - right) + " " * (cells - end),
                ("→" if span.end > last else " ", FAINT),
            )

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        end = self.world.end
        times = [period_text(self.world, span.start, max(span.start, min(span.end, end))) for span in self.spans]
        room = min(WIDEST, options.max_width) - max(map(len, times)) - 4
        label_width = min(max(cell_len(span.label) for span in self.spans), room * 3 // 5)
        for span, bar, time in zip(self.spans, self._bars(max(4, room - label_width)), times, strict=True):
            yield one_line(fitted(span.label, label_width), " ", bar, (f" {time}", FAINT))


def sketch(finding: Finding, world: Scenario) -> TrackSketch | TimeSketch | None:
    """The picture that helps with a finding, if one does."""
    if finding.row and finding.units and finding.tracks and finding.tracks[0] in world.yard.track:
        return TrackSketch(finding, world)
    return TimeSketch(finding.spans, world) if len(finding.spans) > 1 else None
