"""Drawings as overlays and places, against what ezdxf makes of the same entities."""

import json
import shutil

import ezdxf
import numpy as np
import pytest
from clouds import scatter, write_las
from ezdxf.disassemble import recursive_decompose
from ezdxf.enums import TextEntityAlignment
from ezdxf.path import make_path
from ezdxf.render import MeshBuilder
from scipy.spatial import KDTree

MIRRORED = {"extrusion": (0, 0, -1)}
TILTED = {"extrusion": (0.3, -0.2, 1)}
BULGES = [(0, 0, 0.4), (20, 0, 0), (20, 10, -1.5), (5, 15, 0.7)]
ZIGZAG = [(0, 0, 1), (10, 12, 2), (14, -3, 3), (30, 8, 4), (35, 0, 5)]


@pytest.fixture(scope="module")
def built(clod, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dxf")
    clod("build", write_las(folder / "a.las", scatter(100, corner=(0, 0, 0))), "-o", folder / "site")
    return folder / "site"


@pytest.fixture
def site(built, tmp_path):
    return shutil.copytree(built, tmp_path / "site")


@pytest.fixture
def publish(clod, site, tmp_path):
    """`publish(drawing)` gives the features that the page gets, and what clod said."""

    def publish(drawing, **options):
        drawing.saveas(tmp_path / "plan.DXF", **options)
        said = clod("configure", site, "--overlay", tmp_path / "plan.DXF").stderr
        return json.loads((site / "page/overlay-1.geojson").read_bytes())["features"], said

    return publish


def coordinates(features):
    return [feature["geometry"]["coordinates"] for feature in features]


def values(features, name):
    return [feature["properties"].get(name) for feature in features]


def dense(line):
    """Points along a line, 2 mm apart."""
    line = np.array([[*point, 0][:3] for point in line])
    along = np.r_[0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()]
    return np.column_stack([np.interp(np.r_[0 : along[-1] : 0.002], along, axis) for axis in line.T])


def assert_follow(features, entities):
    for feature, entity in zip(features, entities, strict=True):
        curve = entity if entity.dxftype() in ("ARC", "CIRCLE", "ELLIPSE", "SPLINE") else make_path(entity)
        found, truth = dense(feature["geometry"]["coordinates"]), dense(curve.flattening(0.0005))
        for one, other in [(found, truth), (truth, found)]:
            assert KDTree(one).query(other[::20])[0].max() < 0.016, entity


def add_curves(space):
    space.add_line((1, 2, 3), (40, 5, 6))
    space.add_lwpolyline(BULGES, "xyb")
    space.add_lwpolyline(BULGES, "xyb", close=True, dxfattribs={"elevation": 4, **TILTED})
    space.add_polyline2d(BULGES, "xyb", close=True, dxfattribs={"elevation": (0, 0, 2), **MIRRORED})
    space.add_polyline3d(ZIGZAG, close=True)
    space.add_arc((5, 5, 1), 12, 300, 40, dxfattribs=MIRRORED)
    space.add_circle((5, 6, 7), 3, dxfattribs=TILTED)
    space.add_ellipse((5, 5), (8, 6), 0.4, 5, 2, dxfattribs=MIRRORED)
    space.add_open_spline(ZIGZAG)
    space.add_rational_spline(ZIGZAG, [1, 3, 0.5, 2, 1], degree=2)
    space.add_spline(ZIGZAG)
    space.add_spline(ZIGZAG, dxfattribs={"start_tangent": (1, 0, 0), "end_tangent": (0, -1, 0)})


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_curves_are_followed_to_a_centimetre(publish, form):
    drawing = ezdxf.new()
    add_curves(drawing.modelspace())
    features, said = publish(drawing, fmt=form)
    assert "note" not in said
    assert_follow(features, drawing.modelspace())


def test_blocks_are_placed_within_blocks(publish):
    drawing = ezdxf.new()
    tree = drawing.blocks.new("Tree", base_point=(1, 2, 0))
    tree.add_arc((1, 2), 2, 0, 200)
    tree.add_line((0, 0), (3, 1, 2))
    drawing.blocks.new("Row").add_blockref("TREE", (4, 0), {"rotation": 30, "xscale": 3, "yscale": -1.5})
    space = drawing.modelspace()
    space.add_blockref("Row", (10, 20, 3), {"rotation": 100, **TILTED})
    space.add_blockref("Tree", (50, 5), {"rotation": 20}).grid((2, 3), (7, 9))
    assert_follow(publish(drawing)[0], list(recursive_decompose(space)))


def test_faces_are_polygons_and_a_plan_has_no_heights(publish):
    drawing = ezdxf.new()
    space, square = drawing.modelspace(), [[0, 0, 1], [0, 1, 2], [1, 1, 0], [1, 0, 4]]
    space.add_point((3, 4))
    space.add_line((0, 0), (1, 1, 2))
    space.add_solid([(0, 0), (2, 0), (0, 2), (2, 2)], MIRRORED)
    space.add_3dface(square[:3])
    faces = MeshBuilder()
    faces.add_face(square)
    faces.render_polyface(space)
    mesh = space.add_polymesh((2, 2))
    for x, y, z in square:
        mesh.set_mesh_vertex((x, y), (x, y, z))
    features, _ = publish(drawing)
    assert coordinates(features) == [
        [3, 4],
        [[0, 0, 0], [1, 1, 2]],
        [[[[0, 0], [-2, 0], [-2, 2], [0, 2], [0, 0]]]],
        [[[*square[:3], square[0]]]],
        [[[*square, square[0]]]],
        [[[*square, square[0]]]],
    ]
    assert values(features, "fill") == [None, None, "#ffffff", None, None, None]


def test_texts_name_places(clod, publish, site, tmp_path):
    drawing = ezdxf.new()
    space = drawing.modelspace()
    space.add_text("%%uPipe%%u %%c300 5%%d").set_placement((1, 2), align=TextEntityAlignment.MIDDLE_CENTER)
    space[0].dxf.insert = (9, 9)
    space.add_mtext(r"{\fArial|b1;\C1;Old}\Pmill \S1#2; " + "ä" * 300, {"insert": (3, 4, 5)})
    space.add_text(" ")
    mark = drawing.blocks.new("Mark")
    mark.add_attdef("NUMBER", text="default")
    mark.add_point((0, 0))
    space.add_blockref("Mark", (6, 7)).add_attrib("NUMBER", "1042", (6.5, 7))
    features, _ = publish(drawing)
    assert values(features, "name") == ["Pipe Ø300 5°", "Old mill 1/2 " + "ä" * 300, None, "1042"]
    assert coordinates(features) == [[1, 2], [3, 4, 5], [6, 7], [6.5, 7]]
    clod("configure", site, "--places", tmp_path / "plan.DXF")
    assert json.loads((site / "page/places.geojson").read_bytes())["features"] == features


@pytest.mark.parametrize(
    ("page", "text", "form"),
    [("cp1252", "Straße Ω", "asc"), ("cp1251", "Мост", "bin"), ("cp932", "表示", "asc")],
)
def test_old_code_pages(publish, page, text, form):
    drawing = ezdxf.new("R12")
    drawing.encoding = page
    drawing.modelspace().add_text(text)
    assert values(publish(drawing, fmt=form)[0], "name") == [text]


def test_indexed_colours(publish):
    drawing = ezdxf.new()
    # Programs differ on the greys and on the darkest pale shades.
    indices = [index for index in range(1, 250) if index < 100 or index % 10 not in (7, 9)]
    for index in indices:
        drawing.modelspace().add_point((1, 1), {"color": index})
    found = [list(bytes.fromhex(colour[1:])) for colour in values(publish(drawing)[0], "stroke")]
    assert np.abs(np.subtract(found, [ezdxf.colors.aci2rgb(index) for index in indices])).max() <= 1


def test_colours_come_from_layers_and_blocks(publish):
    drawing = ezdxf.new()
    drawing.layers.add("Red", color=1)
    drawing.layers.add("True", color=2, true_color=0x123456)
    block, space = drawing.blocks.new("Parts"), drawing.modelspace()
    for attributes in [{}, {"color": 0}, {"layer": "TRUE"}, {"color": 3, "true_color": 0xABCDEF}]:
        block.add_point((0, 0), attributes)
    space.add_blockref("Parts", (1, 1), {"layer": "Red", "color": 5})
    features, _ = publish(drawing)
    assert values(features, "stroke") == ["#ff0000", "#0000ff", "#123456", "#abcdef"]
    assert values(features, "layer") == ["Red", "Red", "TRUE", "Red"]


def test_what_is_left_out_is_counted(publish):
    drawing = ezdxf.new()
    drawing.layers.add("Off").off()
    drawing.layers.add("Frozen").freeze()
    block, space = drawing.blocks.new("Parts"), drawing.modelspace()
    block.add_point((0, 0))
    block.add_point((0, 1), {"layer": "Shown"})
    space.add_blockref("Parts", (1, 0), {"layer": "Off"})
    space.add_blockref("Parts", (2, 0), {"layer": "Frozen"})
    space.add_point((3, 0), {"invisible": 1})
    space.add_hatch()
    space.add_ray((0, 0), (1, 0))
    space.add_blockref("Absent", (4, 0))
    drawing.paperspace().add_point((5, 0))
    features, said = publish(drawing)
    assert coordinates(features) == [[1, 1]]
    assert "plan.DXF: left out 3 entities that clod cannot draw: 1 HATCH, 1 INSERT, 1 RAY" in said
    assert "3 entities that the drawing hides" in said
    assert "1 entity in paper space" in said


def dxf(block, entities="0 INSERT 2 A"):
    return f"0 SECTION 2 BLOCKS 0 BLOCK 2 A {block} 0 ENDSEC 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ("", "not a DXF"),
        ("AC1032", "DWG"),
        (dxf("0 POINT")[:-10], "cut short"),
        (dxf("0 POINT 10 east"), "line 12 is not a number"),
        (dxf("0 POINT 10 nan"), "nothing to show"),
        (dxf("0 SPLINE 71 3 40 0 10 1 20 1"), "1 SPLINE"),
        (dxf("0 INSERT 2 A"), "holds itself"),
        (dxf("0 CIRCLE 40 1e9", "0 INSERT 2 A 70 30000 71 30000"), "250000 positions"),
        (dxf("0 HATCH 1 " + "x" * 5000, "0 INSERT 2 A 70 30000 71 30000"), "repeat too many"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_drawing_changes_nothing(clod, site, tmp_path, groups, cause):
    (tmp_path / "bad.dxf").write_text(groups.replace(" ", "\r\n"))
    before = (site / "clod.json").read_bytes()
    said = clod("configure", site, "--overlay", tmp_path / "bad.dxf", status=1).stderr
    assert "bad.dxf" in said
    assert cause in said
    assert (site / "clod.json").read_bytes() == before
