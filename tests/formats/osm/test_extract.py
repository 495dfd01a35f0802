"""The forms in which a map comes, whole and damaged."""

import bz2
import gzip
import json
import random
from contextlib import suppress

import osmium
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpshunt.domain.errors import InputError
from cpshunt.formats.load import load, load_yard
from cpshunt.formats.osm import extract
from tests.formats.osm.maps import degrees, depot, imported, said


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("maps")


def washing_depot():
    drawn = depot()
    drawn.node((100, 6), {"railway": "wash", "name": "Wäsche"})
    return drawn


def pbf(drawn, folder):
    with osmium.SimpleWriter(
        osmium.io.File(str(folder / "made.pbf"), "pbf,pbf_compression=none"), overwrite=True
    ) as out:
        for element in osmium.FileProcessor(osmium.io.FileBuffer(drawn.xml().encode(), "osm")):
            out.add(element)
    return (folder / "made.pbf").read_bytes()


def with_geometry(drawn, _):
    """As Overpass answers `out geom`: untagged nodes are only inside their ways."""
    nodes = {element["id"]: element for element in drawn.elements() if element["type"] == "node"}
    ways = [
        way | {"geometry": [{"lat": nodes[n]["lat"], "lon": nodes[n]["lon"]} for n in way["nodes"]]}
        for way in drawn.ways
    ]
    return json.dumps({"elements": ways + [node for node in nodes.values() if node["tags"]]})


def with_skeleton(drawn, _):
    """As Overpass answers `out body; >; out skel`: nodes come last, and again without their tags."""
    bare = [element | {"tags": {}} for element in drawn.elements()]
    return drawn.xml([element for element in drawn.elements()[::-1] if element["tags"]] + bare)


FORMS = {
    "pbf": pbf,
    "json": lambda drawn, _: drawn.json(),
    "json in utf-16": lambda drawn, _: drawn.json().encode("utf-16"),
    "out geom": with_geometry,
    "out skel": with_skeleton,
    "gzip": lambda drawn, _: gzip.compress(drawn.xml().encode(), mtime=0),
    "bzip2": lambda drawn, _: bz2.compress(drawn.xml().encode()),
    "byte-order mark": lambda drawn, _: "\ufeff\n" + drawn.xml().replace("\n", "\r\n"),
    "utf-16": lambda drawn, _: drawn.xml().encode("utf-16"),
    "latin-1": lambda drawn, _: drawn.xml().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_file(folder, form):
    expected = imported(folder, washing_depot())
    assert list(expected.yard.facility) == ["Wäsche"]
    assert imported(folder, FORMS[form](washing_depot(), folder)).toml() == expected.toml()


def test_edits_from_josm_are_followed(folder):
    drawn = depot()
    drawn.track("3", (0, 0), (50, -5), (200, -5))["id"] = -7
    drawn.ways[2]["action"] = "delete"
    assert list(imported(folder, drawn).yard.track) == ["in", "1", "3"]


@pytest.mark.parametrize("form", ["xml", "json"])
def test_a_platform_may_be_a_multipolygon(folder, form):
    drawn = depot()
    outline = drawn.way([(100, 7), (200, 7), (200, 12), (100, 12), (100, 7)], {})
    members = [{"type": "way", "ref": outline["id"], "role": "outer"}]
    tags = {"type": "multipolygon", "railway": "platform"}
    drawn.relations.append({"type": "relation", "id": 1, "members": members, "tags": tags})
    tracks = imported(folder, getattr(drawn, form)()).yard.track
    assert (tracks["1"].kind, tracks["2"].kind) == ("siding", "platform")


@pytest.mark.parametrize("form", ["xml", "json"])
def test_a_relation_may_hold_its_own_points_as_overpass_gives_them(folder, form):
    corners = [degrees(*point) for point in ((100, 7), (200, 7), (200, 12), (100, 12), (100, 7))]
    drawn = depot()
    if form == "json":
        member = {"type": "way", "ref": 9, "role": "outer", "geometry": [{"lon": x, "lat": y} for x, y in corners]}
        tags = {"type": "multipolygon", "railway": "platform"}
        drawn.relations.append({"type": "relation", "id": 1, "members": [member], "tags": tags})
        text = drawn.json()
    else:
        points = "\n".join(f'<nd lat="{y:.7f}" lon="{x:.7f}"/>' for x, y in corners)
        members = f'<member type="node" ref="1" role=""/><member type="way" ref="9" role="outer">{points}</member>'
        tags = '<tag k="type" v="multipolygon"/><tag k="railway" v="platform"/>'
        relation = f'<relation id="1"><center lat="0" lon="0"/>{members}{tags}</relation>'
        text = drawn.xml().replace("</osm>", f"{relation}</osm>")
    tracks = imported(folder, text).yard.track
    assert (tracks["1"].kind, tracks["2"].kind) == ("siding", "platform")


def test_a_track_is_cut_only_outside_all_the_areas_that_were_downloaded(folder):
    def cut(*areas):
        bounds = "".join(f'<bounds minlat="-1" maxlat="1" minlon="{west}" maxlon="{east}"/>' for west, east in areas)
        text = depot().xml().replace('"0.6">', f'"0.6">{bounds}').replace("buffer_stop", "signal")
        return [warning.partition(": ")[2] for warning in imported(folder, text).warnings]

    assert (cut((-1, 0.001), (0.001, 1)), cut((-1, 0.001), (0.001, 0.0025))) == ([], ["1"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("<html><body>429 Too Many Requests</body></html>", "not OpenStreetMap XML"),
        (depot().xml()[:-30], "line 10, column"),
        (gzip.compress(depot().xml().encode())[:-20], "cut short"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON does not say"),
        ('{"elements": [{"type": "way", "id": 1, "tags": {}}]}', 'element 1: it has no "nodes"'),
        ('{"elements": [{"type": "node", "id": 1, "lon": "6,9", "lat": 50}]}', "element 1: ids must be"),
        ('{"elements": [], "remark": "runtime error: timed out"}', "Overpass says: runtime error: timed out"),
        (json.dumps({"elements": depot().ways}), "lacks the nodes of its tracks"),
        (washing_depot().xml().encode("cp1252"), "line 8: the text is not UTF-8"),
    ],
    ids=range(10),
)
def test_a_refusal_names_the_file_and_the_cause(folder, content, words):
    with pytest.raises(InputError) as refused:
        imported(folder, content)
    assert str(refused.value).startswith(str(folder / "map.osm"))
    assert words in str(refused.value)


def test_an_answer_that_overpass_broke_off_gets_a_warning(folder):
    text = depot().xml().replace("</osm>", "<remark> runtime error: out of memory </remark></osm>")
    assert said(imported(folder, text).warnings, "incomplete").endswith("out of memory")


@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_BYTES", 100), ("MAX_UNPACKED", 500), ("MAX_NODES", 4), ("MAX_RAILWAY_NODES", 6)]
)
def test_limits_are_kept(folder, monkeypatch, limit, value):
    monkeypatch.setattr(extract, limit, value)
    with pytest.raises(InputError, match=r"the limit of .*osmium extract"):
        imported(folder, gzip.compress(depot().xml().encode()))


def opens_or_is_refused(folder, content):
    result = None
    with suppress(InputError):
        result = imported(folder, content)
    if result:
        (folder / "yard.toml").write_text(result.toml(), encoding="utf-8")
        assert load_yard(folder / "yard.toml") == result.yard


@pytest.mark.parametrize("form", ["pbf", "json", "out skel", "gzip"])
@given(seed=st.integers(0, 2**32))
def test_damaged_bytes_give_a_yard_that_opens_or_a_refusal(folder, form, seed):
    content, chance = FORMS[form](washing_depot(), folder), random.Random(seed)
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 1, 1, 9])] = chance.choice([b"", b"9", b"-", b"e", chance.randbytes(1)])
    opens_or_is_refused(folder, bytes(data))


@given(st.data())
def test_any_value_anywhere_in_an_overpass_answer_gives_a_yard_or_a_refusal(folder, data):
    document = json.loads(with_geometry(washing_depot(), folder))
    holder = document["elements"]
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or data.draw(st.integers(0, 3)) == 0:
            break
        holder = holder[key]
    holder[key] = data.draw(st.sampled_from([None, True, -1, 10**400, 1e300, 89.9, "", "\x1b\ud800", [], [[]], {}]))
    opens_or_is_refused(folder, json.dumps(document))


@pytest.mark.parametrize(
    "form",
    [pbf, lambda drawn, _: drawn.xml().encode(), lambda *_: b'{"version": 0.6, "osm3s": {}, "elements": []}'],
    ids=["pbf", "xml", "json"],
)
def test_a_map_in_place_of_a_scenario_is_sent_to_the_importer(folder, form):
    (folder / "night").write_bytes(form(depot(), folder))
    with pytest.raises(InputError, match="make a yard of it with `cpshunt import`"):
        load(folder / "night")
