"""A logo, an accent, dated layers, and all that a start view keeps of a link."""

import base64
import json
import shutil
from urllib.parse import quote
from xml.etree import ElementTree

import laspy
import numpy as np
import pytest
from PIL import Image
from test_page import BACKGROUND, Page, poster, presentation, share

COLOURS = {"may": (220, 0, 0), "june": (0, 0, 220), "july": (0, 220, 0)}
FROM_ABOVE = "view=20,20,60,20,20,0"


@pytest.fixture(scope="module")
def months(clod, tmp_path_factory):
    """A square of 40 m for each month, a metre below the one before. The site has the first two."""
    folder = tmp_path_factory.mktemp("months")
    for depth, (name, colour) in enumerate(COLOURS.items()):
        las = laspy.create(point_format=2)
        las.x, las.y = (axis.ravel() for axis in np.mgrid[0:40:0.4, 0:40:0.4])
        las.z = np.full(len(las.x), -depth)
        las.red, las.green, las.blue = (np.full(len(las.x), 256 * channel) for channel in colour)
        las.write(folder / f"{name}.las")
    for name, date in ("june", "2026-06"), ("may", "2026-05-14"):
        clod("build", folder / f"{name}.las", "-o", folder / "site", "--layer", name, "--date", date)
    return folder


@pytest.fixture
def site(months, tmp_path):
    return shutil.copytree(months / "site", tmp_path / "site")


def on_poster(site):
    return [name for name, colour in COLOURS.items() if share(poster(site), colour) > 0.01]


def styled(view=FROM_ABOVE, **style):
    return f"{view}&style={quote(json.dumps(style))}"


def test_dates_stay_with_their_layers_and_the_poster_shows_the_newest(clod, months, site):
    assert on_poster(site) == ["june"]
    assert "Layer     may\nDate      2026-05-14\n" in clod("info", site).stdout
    clod("build", months / "july.las", "-o", site, "--layer", "june")
    assert [layer["date"] for layer in clod.json("info", site)["layers"]] == ["2026-06", "2026-05-14"]
    clod("configure", site, "--date", "may=2028-02-29", "--date", "june=")
    assert presentation(site)["dates"] == {"may": "2028-02-29"}
    clod("build", "-o", site, "--remove-layer", "may")
    assert "dates" not in presentation(site)


def test_wrong_values_are_wrong_usage(clod, months):
    site, before = months / "site", presentation(months / "site")
    for date in "2026-02-30", "2026-13", "2026-5-1", "14.05.2026", "26", "2026-", "+026", "20é6":
        assert "is not a date" in clod("configure", site, "--date", f"may={date}", status=2).stderr
    for flag, value, cause in [
        ("--date", "april=2026", 'no layer "april"'),
        ("--date", "2026", "say which layer"),
        ("--accent", "red", "not a colour"),
        (
            "--start-view",
            f"{FROM_ABOVE}&area=0,0,0,9,9,0,9,0,0,0,9,0&area.title=Yard",
            '"Yard") has an outline',
        ),
    ]:
        assert cause in clod("configure", site, flag, value, status=2).stderr
    assert presentation(site) == before


@pytest.mark.parametrize(("hidden", "then"), [("may", "july"), ("june", "may")])
def test_a_new_month_does_not_lie_on_the_one_of_the_start_view(clod, months, site, hidden, then):
    clod("configure", site, "--start-view", styled(hiddenLayers=[hidden]))
    told = clod("build", months / "july.las", "-o", site, "--layer", "july", "--date", "2026-07").stderr
    assert "the start view now shows only" in told
    assert set(presentation(site)["appearance"]["hiddenLayers"]) == COLOURS.keys() - {then}
    assert on_poster(site) == [then]
    assert (
        "on top of each other"
        in clod("configure", site, "--start-view", styled(hiddenLayers=[hidden])).stderr
    )


def test_a_start_view_shows_the_date_of_its_link(clod, months, site):
    assert "note" not in clod("configure", site, "--start-view", f"{FROM_ABOVE}&date=2026-06").stderr
    assert "appearance" not in presentation(site)
    link = f'{FROM_ABOVE}&date=2026-05-14&style={{"background":"#ffffff"}}'
    assert "shows 2026-05-14, and not the newest" in clod("configure", site, "--start-view", link).stderr
    assert presentation(site)["appearance"] == {"hiddenLayers": ["june"], "background": "#ffffff"}
    clod("build", months / "july.las", "-o", site, "--layer", "north", "--date", "2026-06")
    clod("configure", site, "--start-view", styled(f"{FROM_ABOVE}&date=2026-06", hiddenLayers=["north"]))
    assert presentation(site)["appearance"]["hiddenLayers"] == ["north", "may"]


def test_a_start_view_keeps_all_of_a_link_or_says_what_not(clod, site):
    kept = "volume=1,1,0,9,1,0,9,9,0&volume.title=A%26B&volume.against=april&profile:2=0,0,0,9,9,0"
    lost = "hide=roads&volume=1,1,0&volume.base=toe&box=0,0,0,1,1,1"
    link = f"https://example.org/?editable&color=z#{FROM_ABOVE}&fov=40&top&walk&feet&{kept}&{lost}"
    told = clod("configure", site, "--start-view", link).stderr
    assert presentation(site)["measurements"] == kept
    view = {"fov": 40, "projection": "orthographic", "navigation": "walk", "feet": True}
    assert presentation(site)["view"] == view
    assert "`?color`, `hide`, `volume`, `volume.base`, `box`" in told
    assert 'the layer "april"' in told
    # A link names published measurements only once one of them has been changed.
    added = "height=1,1,-1,1,1,0"
    for parts, then in (added, f"{kept}&{added}"), (added, f"{kept}&{added}"), (f"only&{added}", added):
        clod("configure", site, "--start-view", f"{FROM_ABOVE}&{parts}")
        assert (presentation(site)["measurements"], presentation(site).get("view")) == (then, None)
    clod("configure", site, "--unset", "start-view")
    assert not {"camera", "view", "measurements"} & presentation(site).keys()


def test_the_poster_is_orthographic_and_clipped_as_the_start_view_is(clod, site):
    triangle = {"min": [0, 0, -9], "max": [40, 40, 9], "ring": [[0, 0], [40, 0], [0, 40]]}
    # The eye is below the points, which a perspective view would not show. The picture is 80 m high.
    view = "view=20,20,-10,20,20,-50&top&fov=90"
    for outside, corner in (False, (310, 330)), (True, (130, 510)):
        clod("configure", site, "--start-view", styled(view, clip=triangle | {"outside": outside}))
        pixels = poster(site)
        assert 1 - share(pixels, BACKGROUND) == pytest.approx(220**2 / 2 / (840 * 440), rel=0.1)
        assert pixels[corner][2] > 120


def test_a_logo_and_an_accent_are_published_and_taken_back(clod, site, tmp_path):
    def head():
        tags = [attributes for _, attributes in Page(site).tags]
        return {it.get("rel") or it.get("name"): it.get("href") or it.get("content") for it in tags}

    clod("configure", site, "--accent", "D95F43")
    assert presentation(site)["accent"] == head()["theme-color"] == "#d95f43"
    assert "%23d95f43" in head()["icon"]
    Image.new("RGB", (8, 4)).save(tmp_path / "logo.png")
    clod("configure", site, "--logo", tmp_path / "logo.png")
    assert (site / head()["icon"]).read_bytes() == (tmp_path / "logo.png").read_bytes()

    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0,0 30 10" onload="f()"><script>f()</script></svg>'
    )
    (tmp_path / "logo.svg").write_text(svg)
    clod("configure", site, "--logo", tmp_path / "logo.svg")
    assert list(site.glob("page/logo-*")) == [site / presentation(site)["logo"]]
    root, image = ElementTree.parse(site / presentation(site)["logo"]).iter()
    assert root.attrib == {"width": "384", "height": "128", "viewBox": "0 0 384 128"}
    assert image.tag.endswith("image")
    assert base64.b64decode(image.get("href").split(",")[1]).decode() == svg
    clod("check", site, "--strict")

    for content, cause in (svg[:-6], "cut short"), ("<html></html>", "no SVG"), ("text", "no JPEG"):
        (tmp_path / "logo.svg").write_text(content)
        assert cause in clod("configure", site, "--logo", tmp_path / "logo.svg", status=1).stderr
    (site / presentation(site)["logo"]).unlink()
    assert "--logo FILE" in clod("check", site, status=1).stdout
    clod("configure", site, "--unset", "logo,accent,date")
    assert presentation(site).keys() == {"geography"}
