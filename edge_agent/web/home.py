"""The page of one home."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from functools import partial
from typing import Literal

from edge_agent.attention.changes import CHANGED
from edge_agent.attention.condition import LONGEST_TEXT, Condition, Evidence, date_of
from edge_agent.attention.contact import is_out_of_touch
from edge_agent.attention.falls import paired
from edge_agent.attention.model import conditions
from edge_agent.attention.reading import Home, gather
from edge_agent.records import Record
from edge_agent.records.measures import SUMMARISED, summarised_in
from edge_agent.records.types import FALL_CAVEAT
from edge_agent.summary.baseline import follow
from edge_agent.summary.calendar import ONE_DAY, day_start, local_date
from edge_agent.summary.tally import LEAST_WORN_S
from edge_agent.summary.usable import day_value
from edge_agent.summary.watched import WATCHED
from edge_agent.web import cards, plots
from edge_agent.web.charts import Chart
from edge_agent.web.logs_card import logs_card
from edge_agent.web.render import render

_SHOWN_DAYS = 365
_LEAD_IN_DAYS = 100
_MOST_FALLS = 100


@dataclass(frozen=True, slots=True)
class _Trend:
    label: str
    unit: str
    meaning: str
    chart: Chart
    for_research: bool = False


def home_page(
    home: Home,
    *,
    name: str,
    zone: tzinfo,
    now_unix_s: float,
    mode: Literal["agent", "collector", "report", "clockless report"] = "agent",
    evidence: Evidence | None = None,
    height_known: bool | None = None,
) -> str:
    """In a report, "today" is the day on which the recording ends. Pass `evidence` if there is more than records."""
    evidence = evidence or gather(home, zone=zone, now_unix_s=now_unix_s)
    found, today = conditions(evidence), evidence.today
    first = today - _SHOWN_DAYS * ONE_DAY
    days = home.dated("day", first - _LEAD_IN_DAYS * ONE_DAY, today)
    changes = [change for change in evidence.changes if date_of(change, "since")]
    shown = [day for day in days if day.text("date") >= first.isoformat()]
    walked = next((date_of(day) for day in reversed(shown) if day.count("bouts")), None) or today
    bouts = list(home.between("bout", day_start(walked, zone), day_start(walked + ONE_DAY, zone)))
    epoch = home.latest("epoch")
    falls = paired(evidence.falls)[::-1]
    health = evidence.latest_health
    return render(
        "home.html",
        name=name,
        mode=mode,
        today=today,
        now=datetime.fromtimestamp(now_unix_s, zone),
        zone=zone,
        moment=partial(datetime.fromtimestamp, tz=zone),
        pressing=[each for each in found if each.is_pressing],
        ended=[each for each in found if not each.lasts and not each.from_event],
        fall=cards.topic_card(found, "fall"),
        speed=cards.speed_card(days, today, found, zone=zone, height_known=height_known),
        walking=cards.walking_card(days, today, found, zone=zone),
        change=cards.change_card(found, now_unix_s=now_unix_s),
        sensor=cards.sensor_card(health, found),
        has_sensor=not health or health.text("link") != "none",
        logs=logs_card(health, found, zone=zone, offline=is_out_of_touch(evidence)),
        logs_title="The logger" if health and health.text("dock") else "The logs",
        box=cards.topic_card(found, "box"),
        trends=_trends(days, changes, found, (first, today), zone),
        changes=[(change.text("date"), _message(change)) for change in reversed(changes)],
        falls=falls[:_MOST_FALLS],
        fall_count=len(falls),
        fall_caveat=FALL_CAVEAT,
        walked=walked,
        timeline=plots.timeline(bouts, walked, zone) if bouts else None,
        epoch=epoch,
        epoch_time=epoch.moment(zone) if epoch else None,
        curve=plots.divergence(epoch) if epoch else None,
        week=home.latest("week"),
        measures=summarised_in("week"),
    )


def _message(change: Record) -> str:
    """Release 0.1.0 watched λS and β as they are, and named them wrongly."""
    name = change.text("measure")
    if name in WATCHED or name not in SUMMARISED:
        return change.text("message")[:LONGEST_TEXT]
    way = "higher" if change.text("direction") == "up" else "lower"
    return f"A research measure, {SUMMARISED[name].label}, was {way}. A change of pace alone can do that."


def _trends(
    days: Sequence[Record],
    changes: Sequence[Record],
    found: Sequence[Condition],
    shown: tuple[date, date],
    zone: tzinfo,
) -> list[_Trend]:
    first, today = shown
    by_date = {
        when: day for day in days if day.count("recorded_s") and (when := date_of(day)) and when >= first
    }
    span = min([*by_date, today - 6 * ONE_DAY]), today
    trends = []
    for name, watched in WATCHED.items():
        pairs = {when: day_value(day, name) for when, day in by_date.items()}
        if values := {when: (value, counts) for when, (value, counts) in pairs.items() if value is not None}:
            measure, bands = SUMMARISED[name], follow(name, days, changes).bands
            for change in (each for each in found if each.lasts and each.code == CHANGED + name):
                bands = _held_from(bands, local_date(change.since_unix_s, zone))
            starts = [date.fromisoformat(c.text("since")) for c in changes if c.text("measure") == name]
            chart = plots.trend(measure.label, values, span, bands=bands, changes=starts)
            trends.append(
                _Trend(measure.label, measure.unit, measure.meaning, chart, not watched.higher_is_better)
            )
    if worn := {
        when: (day.count("worn_s") / 3600, bool(day.fields.get("sufficient")))
        for when, day in by_date.items()
    }:
        meaning = (
            f"How long the sensor was worn within reach. A day counts from {LEAST_WORN_S / 3600:g} hours on."
        )
        trends.append(
            _Trend("Time worn", "hours", meaning, plots.trend("Hours worn", worn, span, bands={}, changes=[]))
        )
    return trends


def _held_from(bands: dict[date, tuple[float, float]], since: date) -> dict[date, tuple[float, float]]:
    """While a change lasts, the days are shown against the range before it, for as long as there is a range."""
    if since not in bands:
        return bands
    held, day = dict(bands), since
    while (day := day + ONE_DAY) in bands:
        held[day] = bands[since]
    return held
