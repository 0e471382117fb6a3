"""Drives the explorer with no browser."""

import html
import json
import re

import pyarrow as pa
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


def readable(page):
    """The prose, the widgets and the tables as they are worded. Commands are left out."""
    texts = [html.unescape(re.sub("<code>.*?</code>|<[^>]+>", " ", markup(page)))]
    for widget in (*page.selectbox, *page.button, *page.text_input, *page.file_uploader):
        texts += [widget.label, *getattr(widget, "options", ())]
    for table in page.dataframe:
        texts += [each.get("label", "") for each in json.loads(table.proto.columns).values()]
        cells = pa.ipc.open_stream(table.proto.arrow_data.styler.display_values).read_pandas()
        texts += list(cells.to_numpy().ravel())
    return "\n".join(texts)


def errors(page):
    return [html.unescape(it) for it in re.findall(r'(?s)"alert">(.*?)</div>', markup(page))]


def tiles(page):
    return dict(re.findall("<span>([^<]*)</span><b>([^<]*)</b>", html.unescape(markup(page))))
