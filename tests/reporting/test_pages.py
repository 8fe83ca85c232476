import html
import re

import jinja2
import pytest

from fmllr_tools.reporting.pages import render_page


def test_values_are_escaped_and_never_rendered_again():
    title = "</title><script>alert('&')</script>{{ 7 * 7 }}"
    page = render_page("templates/base.html", title=title)
    assert "<script" not in page
    assert html.unescape(re.search("<title>(.*)</title>", page)[1]) == title


def test_a_page_holds_its_style_and_fetches_nothing():
    page = render_page("templates/base.html", title="x")
    assert "--accent:" in page
    assert re.findall(r'(?:href|src)="[^"]*"|url\(|@import', page) == ['href="data:,"']


def test_a_missing_value_is_an_error():
    with pytest.raises(jinja2.UndefinedError):
        render_page("templates/base.html")
