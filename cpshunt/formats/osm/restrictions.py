"""What the map says against using a track: another gauge or power supply, and what should be known of the rest."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from cpshunt.formats.osm.extract import Tags
from cpshunt.formats.osm.names import listed
from cpshunt.formats.osm.network import Network, Section
from cpshunt.formats.osm.notes import Notes

STANDARD_GAUGE = 1435  # mm
METRE_GAUGE = 1000
SAME_GAUGE = 10  # mm; one train runs on both 1520 and 1524
SAME_VOLTAGE = 1.3  # as a ratio; one tram runs on both 600 and 750 V
KMH_IN_MPH = 1.609
ROAD_CROSSINGS = ("level_crossing", "tram_level_crossing")
FOOT_CROSSINGS = ("crossing", "tram_crossing")
OTHERS_USES = ("industrial", "military", "tourism")


def _values(tags: Tags, key: str) -> list[str]:
    return [value.strip() for value in tags.get(key, "").split(";") if value.strip()]


def _numbers(tags: Tags, key: str) -> list[int]:
    return [int(value) for value in _values(tags, key) if re.fullmatch("[0-9]{1,6}", value)]


def _way_tags(sections: Iterable[Section]) -> list[Tags]:
    return list({segment.way.id: segment.way.tags for section in sections for segment in section.segments}.values())


def _gauges(tags: Tags) -> list[int]:
    return [STANDARD_GAUGE] if tags.get("gauge") == "standard" else _numbers(tags, "gauge")


def _has_gauge(section: Section, gauge: int) -> bool:
    for tags in _way_tags([section]):
        if stated := _gauges(tags):
            if all(abs(own - gauge) > SAME_GAUGE for own in stated):
                return False
        elif tags["railway"] == "narrow_gauge" and gauge >= STANDARD_GAUGE:
            return False
    return True


def of_another_gauge(
    network: Network, gates: Collection[Section], places: Collection[Section], notes: Notes
) -> list[Section]:
    """The sections that the yard's trains do not fit. Of the gauges of its gates, theirs has the most siding."""
    gauges = {gauge for tags in _way_tags(gates) for gauge in _gauges(tags)}
    if not gauges:
        kinds = {tags["railway"] for tags in _way_tags(gates)}
        gauges = {gauge for tags in _way_tags(network.sections) if tags["railway"] in kinds for gauge in _gauges(tags)}
        gauges = gauges or {METRE_GAUGE if "narrow_gauge" in kinds else STANDARD_GAUGE}
    own = [section for section in network.sections if section in places]
    gauge = max(sorted(gauges), key=lambda gauge: sum(s.usable for s in own if _has_gauge(s, gauge)))
    others = [section for section in network.sections if section not in gates and not _has_gauge(section, gauge)]
    notes.warn(f"left out, since their gauge is not {gauge} mm (see --gate)", listed(others))
    return others


class _Supply(NamedTuple):
    """A kind of electrification. What the map does not say is empty, and goes with anything."""

    collector: str
    volts: int

    def goes_with(self, other: "_Supply") -> bool:
        low, high = sorted((self.volts, other.volts))
        same_collector = self.collector == other.collector or not (self.collector and other.collector)
        return same_collector and (not low or high <= SAME_VOLTAGE * low)

    def __str__(self) -> str:
        words = {"contact_line": "overhead", "rail": "third rail", "4th_rail": "fourth rail"}
        collector = words.get(self.collector, self.collector)
        return f"{self.volts} V {collector}".strip() if self.volts else collector


def _supplies(tags: Tags) -> list[_Supply]:
    collectors = ["" if value == "yes" else value for value in _values(tags, "electrified") if value != "no"]
    voltages = _numbers(tags, "voltage") or [0]
    if len(collectors) == len(voltages):
        return list(map(_Supply, collectors, voltages))
    return [_Supply(collector, volts) for collector in collectors for volts in voltages]


def _is_fed_by(section: Section, supplies: Collection[_Supply]) -> bool:
    stated = filter(None, map(_supplies, _way_tags([section])))
    return all(any(own.goes_with(supply) for own in of_way for supply in supplies) for of_way in stated)


def mark_other_supplies(
    network: Network, gates: Collection[Section], sidings: Collection[Section], notes: Notes
) -> None:
    """A yard has one kind of power, its gates'. Track with another kind counts as not electrified."""
    wired = [section for section in network.sections if section.electrified]
    metres: defaultdict[_Supply, float] = defaultdict(float)
    for segment, length in (pair for section in wired for pair in section.measured()):
        for supply in _supplies(segment.way.tags):
            metres[supply] += length
    if len(metres) < 2:
        return
    commonest = sorted(metres, key=lambda supply: (-metres[supply], supply))
    at_gates = [supply for tags in _way_tags(gates) for supply in _supplies(tags)] or commonest[:1]
    # What the gates leave unsaid is taken from the commonest supply that says the most.
    fullest = sorted(commonest, key=lambda supply: (not supply.collector, not supply.volts))
    supplies = [next((other for other in fullest if other.goes_with(supply)), supply) for supply in at_gates]
    wired_sidings = [section for section in wired if section in sidings]
    if wired_sidings and not any(_is_fed_by(section, supplies) for section in wired_sidings):
        supplies += [supply for tags in _way_tags(wired_sidings) for supply in _supplies(tags)]
        notes.guess(f"the gate and the sidings differ in power, so trains are taken to run on {_words(supplies)}")
    others = [section for section in wired if not _is_fed_by(section, supplies)]
    for section in others:
        section.electrified = False
    notes.warn(f"marked as not electrified, since their power is not {_words(supplies)}", listed(others))


def _words(supplies: Iterable[_Supply]) -> str:
    return " or ".join(dict.fromkeys(filter(None, map(str, supplies))))


def _passed_nodes(network: Network, section: Section) -> Iterator[Tags]:
    """The tags of the nodes on its usable length."""
    metres, (first, last) = 0.0, section.clearances
    for node, (_, length) in zip(section.nodes[1:-1], section.measured(), strict=False):
        metres += length
        if first < metres < section.length - last:
            yield network.rails.tags.get(node, {})


def _speed_limit(tags: Tags) -> float | None:
    found = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]+)?) *(mph|km/h)?", tags.get("maxspeed", ""))
    return float(found[1]) * (KMH_IN_MPH if found[2] == "mph" else 1) if found else None


def note_cautions(network: Network, parking: Collection[Section], speed: int, notes: Notes) -> None:
    """What the map says and a yard file has no key for."""

    def crossed(key: str, *values: str) -> list[str]:
        return listed(s for s in parking if any(tags.get(key) in values for tags in _passed_nodes(network, s)))

    notes.warn("a road crosses these tracks, and trains may be parked across it", crossed("railway", *ROAD_CROSSINGS))
    notes.guess("trains may be parked across a foot crossing on", crossed("railway", *FOOT_CROSSINGS))
    notes.guess("trains may be parked across a derailer on", crossed("railway", "derail"))
    notes.guess("trains may be parked across a gate in a fence on", crossed("barrier", "gate", "sliding_gate"))
    foreign = [s for s in parking if s.tag("railway:traffic_mode") == "freight" or s.tag("usage") in OTHERS_USES]
    notes.guess("mapped for freight or another use, but trains may park on", listed(foreign))
    slow, doubled = [], []
    for section in network.sections:
        ways = _way_tags([section])
        if any((_speed_limit(tags) or speed) < speed for tags in ways):
            slow.append(section)
        if any(tracks > 1 for tags in ways for tracks in _numbers(tags, "tracks")):
            doubled.append(section)
    notes.warn(f"limited to less than the yard's {speed} km/h; lower its speed, or set run_time", listed(slow))
    notes.warn("drawn as one line for several tracks, and taken as one", listed(doubled))
    for kind in sorted({kind for section in network.sections for kind in section.equipment}):
        having = [section for section in network.sections if kind in section.equipment]
        notes.guess(f"the map has railway={kind}, but no facility is made of it", listed(having))
