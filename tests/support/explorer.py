"""Drives the explorer with no browser."""

import html
import re

from streamlit.testing.v1 import AppTest


def _script(client, view):
    from gregas.tasks.explorer.app import show

    show(client, view)


def visit(client, view, **address):
    page = AppTest.from_function(_script, args=(client, view), default_timeout=300)
    page.query_params.update(address)
    return drawn(page)


def drawn(page_or_widget):
    page = page_or_widget.run()
    assert not page.exception, [*page.exception[0].stack_trace, page.exception[0].message]
    return page


def markup(page):
    return "\n".join(each.proto.body for each in page.html if "<style>" not in each.proto.body)


def errors(page):
    return [html.unescape(it) for it in re.findall(r'(?s)"alert">(.*?)</div>', markup(page))]


def tiles(page):
    return dict(re.findall("<span>([^<]*)</span><b>([^<]*)</b>", html.unescape(markup(page))))
