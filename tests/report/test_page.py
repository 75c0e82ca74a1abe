import html
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import diopt
from diopt.report.page import report_page
from tests.report.graphs import AWKWARD, made, small_ranking, with_all_evidence

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
TAG = "<script>"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_is_complete_self_contained_and_escaped():
    context = {"notes": (f"beware {TAG}",), "settings": {"data": {"source": TAG}, TAG: [TAG]}}
    ranking = small_ranking([TAG, *AWKWARD[2:4]], **context)
    page = Page(report_page(with_all_evidence(diopt.Ranking(ranking, cut_short=True))))
    assert (page.tags.count("script"), page.tags.count("svg")) == (1, 2)
    links = [value for name, value in page.attributes if name.endswith(("src", "href"))]
    assert all(link.startswith("#") for link in links)
    ids = {value for name, value in page.attributes if name == "id"}
    assert {"edges", "runners-up", "sweep", "settings", "versions"} <= ids
    expected = {TAG, *AWKWARD[2:4], f"beware {TAG}", "data: source", "p-value", "in resamples"}
    expected |= {diopt.__version__, "The time limit cut the ranking short after 3 graphs."}
    assert expected <= set(page.texts)


# Clicks headings in the report, as a reader would, and writes down what the table then shows.
READER = """<meta charset="utf-8"><pre></pre><iframe srcdoc="%s" onload="
  const page = this.contentDocument, buttons = page.querySelectorAll('#edges th button');
  const sources = () => [...page.querySelectorAll('#edges td:first-child')].map(c => c.textContent);
  const seen = [2, 2, 0].map(column => (buttons[column].click(), sources()));
  seen.push([...page.querySelectorAll('svg text')].map(text => text.textContent));
  document.querySelector('pre').textContent = JSON.stringify([...seen, page.scripts.length]);
"></iframe>"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_table_sorts_in_a_browser(tmp_path):
    di = {("x10", "t"): 9e-5, ("x9", "t"): 10.0, (TAG, "t"): 2.0, ("y", "t"): -0.5}
    sources = ("unknown", "x10", "x9", TAG, "y")
    diopt.save(made({"t": sources} | dict.fromkeys(sources, ()), di), tmp_path / "report.html")
    reader = tmp_path / "reader.html"
    reader.write_text(READER % html.escape((tmp_path / "report.html").read_text("utf-8")), "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run(
        [CHROMIUM, *flags, reader.as_uri()], capture_output=True, check=True, timeout=180
    )
    seen = html.unescape(re.search("<pre>(.*?)</pre>", done.stdout.decode())[1])
    rising, falling, by_name, drawn, scripts = json.loads(seen)
    assert rising == ["y", "x10", TAG, "x9", "unknown"]
    assert falling == ["x9", TAG, "x10", "y", "unknown"]
    assert by_name == [TAG, "unknown", "x9", "x10", "y"]
    assert TAG in drawn
    assert scripts == 1
