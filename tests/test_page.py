"""The page of a site: its presentation settings, its poster, and `clod configure`."""

import json
import shutil
from html.parser import HTMLParser
from urllib.parse import quote

import laspy
import numpy as np
import pytest
from clouds import scatter, write_las
from PIL import Image

BACKGROUND = (0x14, 0x17, 0x1C)
PLACES = {
    "type": "Feature",
    "properties": {"Name": "Mill"},
    "geometry": {"type": "Point", "coordinates": [5, 5]},
}


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """A square that is red in the west and blue in the east, under a sheet of green noise."""
    x, y = (axis.ravel() for axis in np.mgrid[0:100:0.5, 0:100:0.5])
    is_noise = np.arange(len(x)) % 3 == 0
    las = laspy.create(point_format=2)
    las.x, las.y, las.z = x, y, np.where(is_noise, 2, 0)
    las.red, las.blue = (np.where(~is_noise & side, 65535, 0) for side in (x < 50, x >= 50))
    las.green = np.where(is_noise, 65535, 0)
    las.classification = np.where(is_noise, 7, np.where(x < 50, 2, 9))
    path = tmp_path_factory.mktemp("page") / "field.las"
    las.write(path)
    return path


@pytest.fixture(scope="module")
def built(clod, field):
    clod("build", field, "-o", field.parent / "site", "--title", "Field", "--attribution", "Survey")
    return field.parent / "site"


@pytest.fixture
def site(built, tmp_path):
    return shutil.copytree(built, tmp_path / "site")


def presentation(site):
    return json.loads((site / "clod.json").read_text(encoding="utf-8"))["presentation"]


def files(site, pattern="**/*"):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in site.glob(pattern) if path.is_file()
    }


def poster(site):
    return np.asarray(Image.open(site / "poster.jpg"), dtype=int)


def share(pixels, colour):
    return (np.abs(pixels - colour).max(axis=2) < 70).mean()


class Page(HTMLParser):
    def __init__(self, site):
        super().__init__()
        self.tags, self.text = [], {}
        self.feed((site / "index.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip():
            self.text[self.tags[-1][0]] = data


def test_the_poster_shows_the_cloud_without_its_noise(built):
    pixels = poster(built)
    west, east = np.array_split(pixels, 2, axis=1)
    assert share(west, (220, 0, 0)) > 0.15 > 3 * share(east, (220, 0, 0))
    assert share(east, (0, 0, 220)) > 0.15
    assert share(pixels, (0, 220, 0)) == 0
    assert np.abs(pixels[0, 0] - BACKGROUND).max() < 4
    assert (built / "poster.jpg").stat().st_size < 80_000


def test_the_poster_follows_the_start_view_and_the_hidden_classes(clod, site):
    clod("configure", site, "--start-view", "75,50,10,75,50,0")
    assert share(poster(site), (0, 0, 220)) > 0.01
    assert share(poster(site), (220, 0, 0)) == 0
    clod("configure", site, "--hide-classes", "9")
    assert share(poster(site), BACKGROUND) == 1


def test_configure_changes_what_is_named_and_no_pack(clod, site):
    packs = files(site, "packs/*")
    clod("configure", site, "--class-name", "9=Pond", "--class-color", "9=#0080ff", "--hide-classes", "none")
    clod("configure", site, "--start-view", "-5,-5,30,50,50,0", "--color", "height", "--unset", "attribution")
    assert presentation(site) == {
        "title": "Field",
        "camera": {"position": [-5, -5, 30], "target": [50, 50, 0]},
        "appearance": {"color": "height", "classColors": {"9": "#0080ff"}, "hiddenClasses": []},
        "classNames": {"9": "Pond"},
        "geography": "page/geography.json",
    }
    assert files(site, "packs/*") == packs


def test_a_link_gives_the_start_view_and_its_style(clod, site):
    style = {"pointSize": 2, "classColors": {"2": "#112233"}}
    link = f"https://example.org/a/?renderer=webgl#view=1,2,30,4,5,6&feet&style={quote(json.dumps(style))}"
    clod("configure", site, "--start-view", link)
    assert presentation(site)["camera"] == {"position": [1, 2, 30], "target": [4, 5, 6]}
    assert presentation(site)["appearance"] == style


def test_the_title_stays_text_in_the_page_and_its_link_preview(clod, site):
    title = 'Zoë & "<b>Co</b>" </title> alt="A point cloud"'
    clod("configure", site, "--title", title, "--public-url", "https://example.org/field")
    page = Page(site)
    preview = {tag["property"]: tag["content"] for _, tag in page.tags if "property" in tag}
    assert page.text["title"] == preview["og:title"] == title
    assert preview["og:description"] == "40,000 points in 3D. Survey"
    assert preview["og:image"] == "https://example.org/field/poster.jpg"
    assert (int(preview["og:image:height"]), int(preview["og:image:width"])) == poster(site).shape[:2]
    element = dict(page.tags)["clod-viewer"]
    assert element["alt"].endswith(title)
    assert element["poster"] == "poster.jpg"


def test_the_page_names_the_opening_of_a_single_layer(clod, field, site, tmp_path):
    def hints():
        return [tag["content"] for _, tag in Page(site).tags if tag.get("name") == "clod-opening"]

    def opening():
        return "{pack} {start} {end}".format(
            **json.loads((site / "clod.json").read_text())["layers"][0]["opening"]
        )

    first = opening()
    assert hints() == [first]
    more = laspy.read(field)
    more.z += 5
    more.write(tmp_path / "more.las")
    clod("build", tmp_path / "more.las", "-o", site, "--append")
    assert hints() == [opening()] != [first]
    clod("build", field, "-o", site, "--layer", "second")
    assert hints() == []


def test_places_and_overlays_outlive_a_rebuild_until_they_are_unset(clod, field, site, tmp_path):
    path = tmp_path / "mills.geojson"
    path.write_text(json.dumps(PLACES), encoding="utf-8-sig")
    clod("configure", site, "--places", path, "--overlay", path)
    path.unlink()
    clod("build", field, "-o", site)
    places, (overlay,) = presentation(site)["places"], presentation(site)["overlays"]
    assert overlay["name"] == "mills"
    assert [json.loads((site / name).read_text()) for name in (places, overlay["path"])] == [PLACES] * 2
    clod("configure", site, "--unset", "places,overlay")
    assert not list(site.glob("**/*.geojson"))


@pytest.mark.parametrize(
    ("flag", "value", "words"),
    [
        ("--start-view", "1,2,3", "neither x,y,z,x,y,z"),
        ("--start-view", "1,2,3,1,2,3", "both at"),
        ("--start-view", "1,2,nan,4,5,6", "neither"),
        ("--class-name", "256=Big", '"256" is not a class'),
        ("--class-color", "6=red", '"red" is not a colour'),
        ("--hide-classes", "2,ground", '"ground" is not a class'),
        ("--geocoder", "example.org/search", "must start with https://"),
        ("--geocoder", "https://example.org:65536/search", "port"),
        ("--geocoder", "https://ann:hush@example.org/search", "password"),
        ("--public-url", "https://example.org:99999/", "port"),
        ("--public-url", "https://example.org/?signature=hush", "without its query"),
    ],
)
def test_a_bad_setting_is_wrong_usage_and_changes_nothing(clod, site, flag, value, words):
    before = files(site)
    assert words in clod("configure", site, flag, value, status=2).stderr
    assert files(site) == before


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,x,y", "not JSON"),
        ('{"type": "Topology"}', '"Topology"'),
        ('{"type": "FeatureCollection", "features": []}', "no geometry"),
        ('{"type": "LineString", "coordinates": [1, 2]}', "does not fit"),
        (json.dumps({**PLACES, "properties": {"naam": "Molen"}}), "`name`"),
    ],
)
def test_bad_places_stop_a_build_before_it_writes(clod, field, tmp_path, content, words):
    (tmp_path / "places.json").write_text(content)
    result = clod("build", field, "-o", tmp_path / "site", "--places", tmp_path / "places.json", status=1)
    assert "places.json" in result.stderr
    assert words in result.stderr
    assert not (tmp_path / "site").exists()


def test_settings_without_effect_get_a_note(clod, site):
    flags = ["--color", "intensty", "--geocoder", "https://example.org/", "--start-view", "0,0,9,9000,0,0"]
    notes = clod("configure", site, *flags).stderr
    assert "did you mean `intensity`" in notes
    assert "no known CRS" in notes
    assert "far from the points" in notes


def test_true_colour_needs_colours_and_withheld_points_their_column(clod, tmp_path):
    path = write_las(tmp_path / "in.las", scatter(20))
    notes = clod("build", path, "-o", tmp_path / "site", "--color=rgb", "--drop-columns=withheld").stderr
    assert "no colours for `rgb`" in notes
    assert "withheld points count as any other" in notes


def test_configure_makes_no_site(clod, tmp_path):
    assert "not a clod site" in clod("configure", tmp_path / "none", "--title", "x", status=1).stderr
    assert not (tmp_path / "none").exists()
