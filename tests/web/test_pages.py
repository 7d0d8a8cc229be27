"""In headless Chromium."""

import json
import os
import shutil
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from edge_agent.agent.pages import agent_pages
from edge_agent.attention.condition import Contact, Evidence
from edge_agent.attention.model import conditions
from edge_agent.collector import intake, messages
from edge_agent.collector.database import Database
from edge_agent.collector.pages import collector_pages
from edge_agent.config.agent import Config
from edge_agent.config.web import WebSettings
from edge_agent.ledger.recorder import Recorder
from edge_agent.ledger.summaries import Summaries
from edge_agent.records import Record
from edge_agent.records.types import PUBLISHED
from edge_agent.store.database import connect
from edge_agent.store.records import Store
from edge_agent.web.cards import sensor_card
from edge_agent.web.server import serving
from tests.support.command import edge_agent
from tests.support.homes import lived_day
from tests.support.postgres import running_postgres
from tests.support.stored import stored
from tests.support.streams import csv_text, real_walk

MARKUP = "<img src=x onerror=alert(1)>&\"'"
NOW = datetime(2026, 3, 1, 18, tzinfo=UTC).timestamp()


@pytest.fixture(scope="module")
def browser():
    assert shutil.which("chromium"), "Chromium is missing; `make test` installs it."
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)


@pytest.fixture
def visit(browser):
    page, errors, requests = browser.new_page(viewport={"width": 360, "height": 740}), [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def visit(address=None, *, link=None):
        requests.clear()
        if link:
            page.get_by_role("link", name=link).click()
            page.wait_for_url("**/home?*")
        else:
            page.goto(address)
        assert (errors, len(requests)) == ([], 1)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert not page.locator("img, script").count()
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{time.time()}.png", full_page=True)
        return page.inner_text("body")

    yield visit
    page.close()


def health(unix_s, **fields):
    return Record("health", str(unix_s), "flat-12", unix_s, {"link": "streaming", "worn": True, **fields})


def home_with(folder, days):
    """The last five days have a slower pace, and one day in nine is missing."""
    folder.mkdir()
    with closing(connect(folder / "agent.db")) as db:
        store, rng = Store(db, outgoing=PUBLISHED), np.random.default_rng(0)
        starts = [(NOW // 86400 - ago) * 86400 for ago in range(days) if ago % 9 != 8]
        records = [
            r for n, start in enumerate(starts) for r in lived_day(start, rng, cadence=100 - 12 * (n < 6))
        ]
        Recorder(store, zone=UTC).add(
            [*records, *[health(NOW, battery_percent=80)] * bool(days)], now_unix_s=NOW
        )
        Summaries(store, device="flat-12", zone=UTC).update(NOW)
    return Config.model_validate(
        {"device": "flat-12", "state_dir": folder, "sensor": {"driver": "simulator"}}
    )


@pytest.mark.parametrize(
    ("days", "phrases"),
    [
        (0, ["No word of the sensor", "Nothing measured", "Too early to tell", "nothing to show yet"]),
        (
            1,
            [
                "Connected and worn",
                "Battery 80%",
                "Worn for 7 hours",
                "14 more days",
                "Walks today",
                "fractional fit",
            ],
        ),
        (365, ["Walking has changed", "Steps have been slower", "A whole day usually has", "usual range"]),
    ],
)
def test_the_agents_page_when_empty_on_the_first_day_and_after_a_year(tmp_path, visit, days, phrases):
    with serving(
        WebSettings(port=0), agent_pages(home_with(tmp_path / "state", days), lambda: NOW)
    ) as address:
        text = visit(address)
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_the_collector_lists_the_silent_and_changed_first_and_shows_markup_as_text(
    tmp_path, visit, cleanup, monkeypatch, database
):
    monkeypatch.setattr("edge_agent.collector.pages.time", SimpleNamespace(time=lambda: NOW))
    location = (
        cleanup.enter_context(running_postgres()).url
        if database == "postgres"
        else str(tmp_path / "fleet.db")
    )
    home_with(tmp_path / "state", 30)
    sent = [each for each in stored(tmp_path / "state") if "seq" in each]

    def send(device, records, at):
        batch = [
            messages.read(f"gait/{device}/{r['type']}", json.dumps(r | {"device": device}).encode())
            for r in records
        ]
        assert {type(message) for message in batch} == {messages.Received}
        with closing(Database(location)) as db:
            intake.write(db, batch, now_unix_s=at)

    Database(location).close()
    address = cleanup.enter_context(serving(WebSettings(port=0), collector_pages(location)))
    assert "No home has sent anything yet" in visit(address)
    send("a-steady", [each for each in sent if each["type"] != "change"], NOW)
    send(MARKUP, [each | {"message": f"{MARKUP} slower"} for each in sent], NOW)
    send("z-silent", sent, NOW - 5 * 3600)
    text = visit(address)
    assert text.index("z-silent") < text.index(MARKUP) < text.index("a-steady")
    assert "last heard 5 hours ago" in text
    text = visit(link=MARKUP)
    for phrase in (
        f"Walking: {MARKUP}",
        f"{MARKUP} slower",
        "Connected and worn",
        "Walks today",
        "fractional fit",
    ):
        assert phrase in text


@pytest.mark.parametrize("start", [[], ["--start", "2026-03-01T09:00:00"]], ids=["clockless", "clocked"])
def test_a_report_is_one_file_and_shows_its_name_as_text(tmp_path, visit, start):
    (tmp_path / f"{MARKUP}.csv").write_text(csv_text(real_walk()))
    edge_agent("analyze", tmp_path / f"{MARKUP}.csv", "--report", tmp_path / "report.html", *start)
    text = visit((tmp_path / "report.html").as_uri())
    for phrase in f"Walking: {MARKUP}.csv", "2 minutes of walking", "fractional fit", "Stride time":
        assert phrase in text
    assert "1970" not in text
    assert ("1 March 2026" in text) == bool(start)


@pytest.mark.parametrize(
    ("record", "headline"),
    [
        (health(NOW, worn=False), "Connected, but not worn"),
        (health(NOW, link="down", link_message="Why."), "Not connected"),
        (health(NOW, signal_message="Why."), "Connected, but faulty"),
        (health(NOW, battery_percent=9), "Connected and worn"),
        (replace(health(NOW), unix_s=NOW - 7200), "Out of touch"),
    ],
)
def test_each_trouble_with_the_sensor_asks_for_attention(record, headline):
    contact = Contact(heard_unix_s=record.unix_s, offline=False)
    card = sensor_card(
        record, conditions(Evidence(now_unix_s=NOW, zone=UTC, contact=contact, health=[record]))
    )
    assert (card.state, card.headline) == ("attention", headline)
