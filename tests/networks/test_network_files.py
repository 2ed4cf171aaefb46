"""Edge lists and GraphML that are easy to misread, and what the readers say of them."""

import re
import zipfile

import mesoscopic as ms
import networkx as nx
import openpyxl
import pytest

pytestmark = pytest.mark.filterwarnings("error")
TAGS = {(11, 12): 1, (12, 13): 1}
FISH = {("Fish #1", "Fish #2"): 1, ("Fish #2", "Fish #3"): 1}
PENS = {("Pen A 1", "Pen A 2"): 1}


def edges(path):
    network = ms.load_network(path)
    labels, weights = network.labels, network.weights.todok()
    return {(labels[i], labels[j]): weight for (i, j), weight in weights.items() if i <= j}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Fish #1\tFish #2\nFish #2\tFish #3", FISH),
        ("11\t12 # first met\n12\t13 #later", TAGS),
        ("source,target\nAnn,#7\n#7,Bob", {("#7", "Ann"): 1, ("#7", "Bob"): 1}),
        ("Ann #7\n#7 Bob # a remark", {("#7", "Ann"): 1, ("#7", "Bob"): 1}),
        ("#cats,#dogs\n#dogs,#fish", {("#cats", "#dogs"): 1, ("#dogs", "#fish"): 1}),
        ('"","animal1","animal2"\n"1",11,12', {(11, 12): 1}),
        ('"","fish","friend"\n"1",11,12\n"2",12,13', TAGS),
        ('"fish" "friend"\n"1" 11 12\n"2" 12 13', TAGS),
        (",0,1\n0,11,12\n1,12,13", TAGS),
        ("source,target\nPen A 1,Pen A 2", PENS),
        ("Pen A 1,Pen A 2", PENS),
        ("Pen A 1\tPen A 2", PENS),
        ("from,to\n11,12\nfrom,to\n12,13", TAGS),
        ("tag1,tag2,minutes\n11,12,5", {(11, 12): 5}),
        ("fish1,fish2\n1,x\nx,y\n1,2", {("1", "x"): 1, ("x", "y"): 1, ("1", "2"): 1}),
        ("# edges from to\n11 12 5", {(11, 12): 5}),
        ("Ann\tFish # 2", {("Ann", "Fish # 2"): 1}),
        ("weight,tag1,tag2\n5,11,12", {(11, 12): 5}),
        ("# Nodes: 3 Edges: 2\n# a small graph\n11 12\n12 13", TAGS),
    ],
)
def test_what_is_plain_is_read_without_a_word(write, text, expected):
    assert edges(write("edges.txt", text)) == expected


@pytest.mark.parametrize(
    ("text", "expected", "message", "mended"),
    [
        ("time,tag1,tag2\n20,11,12\n40,12,13", TAGS, "column 'time' is", "tag1,tag2\n11,12\n12,13"),
        ("time,tag1,tag2\ns,-,-\n20,11,12\n40,12,13", TAGS, "column 'time' is", None),
        ("day,fish,friend\n20,11,12\n40,12,13", TAGS, "column 'day' is", None),
        ("date,actor,recipient\n2024-01-31,A,B", {("A", "B"): 1}, "column 'date' is", None),
        (
            "20 11 12\n40 12 13",
            {(11, 20): 12, (12, 40): 13},
            "may be a time and two nodes",
            "source target\n11 12\n12 13",
        ),
        ("date,tag1,tag2\n2024-01-31,A,B", {("A", "B"): 1}, "column 'date' is", None),
        (
            "fish friend\n1 11 12",
            {(1, 11): 12},
            "may number the rows|title",
            "fish friend\n11 12\n12 13",
        ),
        ("Fish\nday,fish,friend\n20,11,12\n40,12,13", TAGS, "'day' is|line 1 is", None),
        ("# t i j\n20 11 12\n40 12 13", TAGS, "column 't' is", None),
        ("pen,id_a,id_b,sex\n1,11,12,f\n1,12,13,m", TAGS, "columns 'pen', 'sex' are", None),
        ("from,to,type\n11,12,kin\n12,13,foe", TAGS, "column 'type' is", None),
        ("pen,fish,friend\n1,11,12", {(1, 11): 12}, "'pen' and 'fish' are taken", None),
        (
            "0,1\n11,12\n12,13",
            {(0, 1): 1} | TAGS,
            "taken as an edge between '0' and '1'",
            "source,target\n11,12\n12,13",
        ),
        ("11,12\n#5,11\n12,13", TAGS, "comment at line 2 is", "11,12\n12,13"),
        ("11 12\n% 5 11\n12 13", TAGS, "comment at line 2 is", None),
        ("a,b\n#c,d", {("a", "b"): 1}, "comment at line 2 is", None),
        ("My fish\n11,12\n12,13", TAGS, "title at line 1 is", "# My fish\n11,12\n12,13"),
        ("Time contact network\n11 12\n12 13", TAGS, "title at line 1 is", None),
        ("My fish\na,b", {("a", "b"): 1}, "'My fish' is taken as a node", None),
    ],
)
def test_what_is_left_out_or_guessed_is_said(write, text, expected, message, mended):
    with pytest.warns(ms.ResultWarning, match=message):
        assert edges(write("edges.txt", text)) == expected
    if mended:
        assert edges(write("mended.txt", mended)) == TAGS


def test_a_stray_nul_does_not_make_a_file_utf_16(write):
    with pytest.raises(ms.InputError, match="NUL"):
        ms.load_network(write("edges.csv", "source,target\nAnn\0,Bob\nBob,Cate\n"))


def workbook(path, rows, *changes):
    """With changes to its XML, as other programs would have written it."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(re.search(old, text) for text in parts.values())
        parts = {name: re.sub(old, new, text) for name, text in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("declared", ["A1", "A1:B2"])
def test_a_sheet_is_read_past_the_size_that_it_declares(tmp_path, declared):
    rows = [["source", "target", "weight"], [1, 2, 5], [2, 3, 7]]
    path = workbook(tmp_path / "a.xlsx", rows, ('ref="A1:C3"', f'ref="{declared}"'))
    assert edges(path) == {(1, 2): 5, (2, 3): 7}


def test_a_formula_needs_its_value(tmp_path):
    rows, empty = [["source", "target", "weight"], [1, 2, "=2*3"]], "<v ?/>|<v></v>"
    for changes in [], [(empty, "<v>0</v>")]:
        with pytest.raises(ms.InputError, match=r"cell C2 has the formula '=2\*3'"):
            edges(workbook(tmp_path / "a.xlsx", rows, *changes))
    assert edges(workbook(tmp_path / "b.xlsx", rows, (empty, "<v>6</v>"))) == {(1, 2): 6}
    rows[0][2] = "check"
    with pytest.warns(ms.ResultWarning, match="'check' is passed over"):
        assert edges(workbook(tmp_path / "c.xlsx", rows)) == {(1, 2): 1}


def graphml(body, keys="", more=""):
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}'
        f'<graph edgedefault="undirected">{body}</graph>{more}</graphml>'
    )


A_TO_B = '<edge source="a" target="b"/>'


@pytest.mark.parametrize("scope", ['for="all"', 'for="edge"', ""])
def test_a_default_weight(write, scope):
    key = f'<key id="w" {scope} attr.name="Weight" attr.type="double"><default>2.5</default></key>'
    body = A_TO_B + '<edge source="b" target="c"><data key="w">4</data></edge>'
    assert edges(write("a.graphml", graphml(body, key))) == {("a", "b"): 2.5, ("b", "c"): 4}


def test_nested_graphs_are_part_of_the_whole(write):
    inner = f'<graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>{A_TO_B}'
    body = f'<node id="pen">{inner}</graph></node><node id="d"/><edge source="d" target="a"/>'
    with pytest.warns(ms.ResultWarning, match="the group 'pen' is kept"):
        network = ms.load_network(write("a.graphml", graphml(body)))
    assert list(network.labels) == ["pen", "a", "b", "c", "d"]
    assert set(network.weights.todok().keys()) == {(1, 2), (1, 4), (4, 1)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_typography_in_names_and_comments_is_kept(tmp_path, encoding):
    body = '<!-- pens 1––3 --><edge source="“Ann”" target="O’Neil"/>'
    path = tmp_path / "a.graphml"
    path.write_text(f'<?xml version="1.0" encoding="{encoding}"?>' + graphml(body), encoding)
    assert edges(path) == {("“Ann”", "O’Neil"): 1}


def test_typography_in_the_markup_is_mended(write):
    assert edges(write("a.graphml", graphml("<edge source=“a” target=“b”/>"))) == {("a", "b"): 1}


def test_graphml_names_what_it_leaves_out(write, tmp_path):
    with pytest.warns(ms.ResultWarning, match="first of 2 graphs"):
        edges(write("a.graphml", graphml(A_TO_B, more="<graph/>")))
    nx.write_graphml(nx.Graph([("a", "b", {"minutes": 3})]), tmp_path / "b.graphml")
    with pytest.warns(ms.ResultWarning, match="attribute 'minutes' is passed over"):
        edges(tmp_path / "b.graphml")
    renamed = (tmp_path / "b.graphml").read_text().replace("minutes", "weight")
    assert edges(write("c.graphml", renamed)) == {("a", "b"): 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml('<edge source="a"/>'), "has no target"),
        (graphml(""), "no nodes"),
        (graphml(A_TO_B, '<key id="weight"><default>big</default></key>'), "weight 'big'"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + graphml(A_TO_B), "entities"),
    ],
)
def test_bad_graphml_names_the_cause(write, text, message):
    with pytest.raises(ms.InputError, match=f"a.graphml.*{message}"):
        ms.load_network(write("a.graphml", text))
