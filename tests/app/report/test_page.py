import base64
import re
from xml.etree import ElementTree

import matplotlib
import pytest

from gaitloop.report.enough import Need
from gaitloop.report.page import Cell, IntervalBar, KeyResult, Page

AWKWARD = ["<b>x</b>", "=1+1", "$5 and $\\frac", '"><script>1</script>', "歩く", "{{ 7 * 7 }}", "a" * 200]


def page_with(text):
    page = Page(text, text, text)
    page.notice(text, text)
    section = page.section(text, text)
    section.heading(text)
    section.text(text)
    section.results([KeyResult(text, text, text)])
    section.facts({text: text}, folded=text)
    section.table([text] * 4, [[text, Cell(text, text), IntervalBar(0.5, 0.4, 0.6, 0.5), None]], text)
    with section.chart(text, text) as axes:
        axes.set_xlabel(text[:30])
    return page


def words_in_chart(path):
    (picture,) = re.findall(r"svg\+xml;base64,([^\"]+)", path.read_text(encoding="utf-8"))
    return [text.strip() for text in ElementTree.fromstring(base64.b64decode(picture)).itertext()]


def test_text_stays_text_in_every_block(tmp_path, read_in_browser):
    page_with(" ".join(AWKWARD)).write(tmp_path / "page.html")
    assert read_in_browser(tmp_path / "page.html").count(" ".join(AWKWARD)) >= 20


@pytest.mark.parametrize("text", AWKWARD[:5])
def test_text_stays_text_in_a_chart_whatever_the_users_settings(tmp_path, text):
    with matplotlib.rc_context({"text.usetex": True}):
        page_with(text).write(tmp_path / "page.html")
        assert matplotlib.rcParams["text.usetex"]
    assert text in words_in_chart(tmp_path / "page.html")


def test_a_control_character_does_not_break_a_chart(tmp_path):
    page_with("a\x07b").write(tmp_path / "page.html")
    assert "a\ufffdb" in words_in_chart(tmp_path / "page.html")


def test_a_logarithmic_axis_has_plain_numbers(tmp_path):
    page = Page("title")
    with page.section("section").chart("title", "caption") as axes:
        axes.semilogx([0.1, 100], [0, 1])
    page.write(tmp_path / "page.html")
    assert {"0.1", "10", "100"} <= set(words_in_chart(tmp_path / "page.html"))


def test_an_empty_section_is_left_out(tmp_path):
    page = Page("title")
    page.section("Nothing here").table(["name"], [])
    page.write(tmp_path / "page.html")
    assert "Nothing here" not in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_browser_check_finds_what_it_looks_for(tmp_path, read_in_browser):
    (tmp_path / "bad.html").write_text(
        '<main style="width:900px"><b>x</b><img alt="map" src="absent.png"></main>'
    )
    with pytest.raises(AssertionError) as caught:
        read_in_browser(tmp_path / "bad.html")
    for problem in ("absent.png", "scrolls sideways", "became markup", "map does not decode"):
        assert problem in str(caught.value)


def test_what_is_left_out_is_said_once_below_the_charts(tmp_path):
    section = (page := Page("x")).section("Scores")
    assert section.can_draw("Enough", Need(10, 10))
    assert not section.can_draw("<b>First</b>", Need(3, 3, "subject"), Need(10, 9))
    section.matrix("Matrix", "", ["a"], [[1]])
    assert not section.can_draw("Second", Need(10, 9))
    page.write(tmp_path / "page.html")
    before, after = (tmp_path / "page.html").read_text(encoding="utf-8").split("Not drawn:")
    assert "Matrix" in before
    assert "&lt;b&gt;First&lt;/b&gt;; Second. Needs 10 events; found 9." in after
