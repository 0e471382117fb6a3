"""Reads a report as a person would."""

import base64
import re

import lxml.html

from gregas.tasks.report.page import write_report
from gregas.tasks.warehouse.published import connect


def read(home, tmp_path, **choices):
    path = write_report(home, output=tmp_path / "report.html", **choices)
    return lxml.html.fromstring(path.read_text(encoding="utf-8"))


def text(page, anchor="overview"):
    return " ".join(page.get_element_by_id(anchor).text_content().split())


def figure(page, caption):
    (first, *_) = page.xpath("//figure[starts-with(figcaption, $text)]", text=caption)
    return first


def rows(page, caption):
    """A table's cells. The caveats under a row come last in it."""
    found = []
    for row in figure(page, caption).xpath(".//tbody/tr"):
        cells = [cell.text_content() for cell in row]
        if row.get("class") == "below":
            found[-1] += cells
        else:
            found.append(cells)
    return found


def number(cell):
    return float(re.sub(r"[^\d.-]", "", cell.replace("−", "-")))


def charts(page):
    return {image.get("alt"): image.get("src") for image in page.iter("img")}


def svg(source):
    return base64.b64decode(source.partition(",")[2]).decode()


def ask(home, query):
    with connect(home) as connection:
        return connection.sql(query).fetchall()
