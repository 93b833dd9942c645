"""Reading a page's HTML as it was sent, without running its scripts."""

import json
import re
from html import unescape


def text_of(html):
    return " ".join(unescape(re.sub(r"(?s)<script.*?</script>|<[^>]*>", " ", html)).split())


def rows(page, table):
    body = re.search(rf'id="{table}".*?</table>', page, re.DOTALL)[0]
    found = [re.findall(r"<td[^>]*>(.*?)</td>", row, re.DOTALL) for row in body.split("<tr>")]
    return [list(map(text_of, cells)) for cells in found if cells]


def chart_of(page):
    return json.loads(re.search(r'id="chart-data"[^>]*>(.*?)</script>', page, re.DOTALL)[1])


def series_of(page):
    """The values of the chart's first panel, by name, from the bottom of the stack."""
    return {own["name"]: own["values"] for own in chart_of(page)["panels"][0]["series"]}
