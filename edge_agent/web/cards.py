"""The answers at the top of the page. Whether something needs attention is for the model to say."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from statistics import median
from typing import Literal

from edge_agent.attention.condition import DAY_S, Condition, Topic
from edge_agent.attention.model import hindrances
from edge_agent.attention.words import counted, day_words, duration_words
from edge_agent.config.analysis import DEFAULT_HEIGHT_M
from edge_agent.records import Record
from edge_agent.summary.calendar import local_date
from edge_agent.summary.usable import day_value, is_usable, of_present_setup

_LATELY_S = 14 * DAY_S
_USUAL_DAYS = 28


@dataclass(frozen=True, slots=True)
class Card:
    """`conditions` are shown in full, each with its remedy."""

    state: Literal["good", "attention", "neutral"]
    headline: str
    lines: Sequence[str] = ()
    conditions: Sequence[Condition] = ()


def lasting_of(found: Sequence[Condition], topic: Topic) -> list[Condition]:
    return [each for each in found if each.topic == topic and each.lasts]


def topic_card(found: Sequence[Condition], topic: Topic) -> Card | None:
    if not (lasting := lasting_of(found, topic)):
        return None
    state: Literal["attention", "neutral"] = "attention" if any(c.is_pressing for c in lasting) else "neutral"
    return Card(
        state, lasting[0].title if len(lasting) == 1 else counted(len(lasting), "problem"), (), lasting
    )


def sensor_card(health: Record | None, found: Sequence[Condition]) -> Card:
    card = _sensor_now(health)
    if not (lasting := lasting_of(found, "sensor")):
        return card
    if [each.code for each in lasting] == ["low_battery"]:
        return Card("attention", card.headline, (), lasting)
    return Card("attention", lasting[0].title, (), lasting)


def _sensor_now(health: Record | None) -> Card:
    if health is None:
        return Card("neutral", "No word of the sensor", ["It has only just started, or does not send this."])
    match health.text("link"):
        case "playback":
            return Card("neutral", "Not a live sensor", ["This is a simulation or a recording."])
        case "connecting":
            return Card("neutral", "Looking for the sensor")
        case "streaming":
            battery = health.number("battery_percent")
            lines = [] if battery is None else [f"Battery {battery:.0f}%."]
            if health.fields.get("worn") is False:
                return Card("neutral", "Connected, but not worn now", ["Put it on to measure.", *lines])
            return Card("good", "Connected and worn" if health.fields.get("worn") else "Connected", lines)
    return Card("neutral", "Not connected now", ["It may be charging, or out of the house."])


def _usual(
    days: Sequence[Record], found: Sequence[Condition], name: str, zone: tzinfo
) -> tuple[list[Record], str]:
    """The days to compare with, which during a change are those before it; and when they were."""
    change = next((each for each in found if each.lasts and each.code == f"changed_{name}"), None)
    if change is None:
        return [day for day in days[-_USUAL_DAYS:] if day_value(day, name)[1]], ""
    before = [day for day in days if (day.unix_s or 0) < change.since_unix_s and day_value(day, name)[1]]
    return before[-_USUAL_DAYS:], f"Before {day_words(local_date(change.since_unix_s, zone))}"


def speed_card(
    days: Sequence[Record],
    today: date,
    found: Sequence[Condition],
    *,
    zone: tzinfo,
    height_known: bool | None,
) -> Card:
    """`height_known` is None where the settings are not at hand."""
    days = of_present_setup(days)
    measured = [day for day in days[-7:] if day.number("speed_m_s_median") is not None]
    # A morning's first few walks say less than the whole of yesterday.
    trusted = [day for day in measured if day.fields.get("speed_m_s_sufficient")]
    if not measured:
        return Card("neutral", "Not measured", ["There was no walk to measure lately."])
    day = (trusted or measured)[-1]
    speed, best = day.number("speed_m_s_median") or 0, day.number("speed_m_s_p90")
    when = (
        ""
        if day.text("date") == today.isoformat()
        else f" on {day_words(date.fromisoformat(day.text('date')))}"
    )
    lines = [f"About {3.6 * speed:.1f} km/h, in {counted(day.count('speed_m_s_n'), 'walk')}{when}."]
    if best is not None and day.count("speed_m_s_n") >= 10:
        lines.append(f"The quickest walks reach {best:.2f} m/s.")
    earlier, before = _usual([each for each in days if each is not day], found, "speed_m_s", zone)
    if len(speeds := [each.number("speed_m_s_median") or 0 for each in earlier]) >= 3:
        lines.append(f"{f'{before} it was' if before else 'It is usually'} {median(speeds):.2f} m/s.")
    if not height_known:
        assumed = "Unless a height is set, " if height_known is None else "No height is set, so "
        lines.append(f"{assumed}{DEFAULT_HEIGHT_M:.2f} m is assumed, and only changes of speed mean much.")
    return Card("neutral", f"{speed:.2f} m/s", lines)


def walking_card(days: Sequence[Record], today: date, found: Sequence[Condition], *, zone: tzinfo) -> Card:
    day = next((day for day in days if day.text("date") == today.isoformat()), None)
    others = [each for each in of_present_setup(days) if each is not day]
    earlier, before = _usual(others, found, "steps_per_worn_hour", zone)
    usual = []
    if len(earlier) >= 3:
        steps = f"about {round(median(each.count('steps') for each in earlier), -2):,.0f} steps."
        usual = [f"{before} a whole day had {steps}" if before else f"A whole day usually has {steps}"]
    if day and day.fields.get("awaits_log"):
        if last := next((each for each in reversed(others) if is_usable(each)), None):
            when = day_words(date.fromisoformat(last.text("date")))
            usual = [f"The last whole day, {when}, had {last.count('steps'):,} steps.", *usual]
        if not (day.count("worn_s") or day.count("steps")):
            return Card("neutral", "Not in yet", ["It comes with the logger's next log.", *usual])
        usual = ["More may come with the next log.", *usual]
    if day is None or not (day.count("worn_s") or day.count("steps")):
        why = "The sensor has not been worn." if day and day.count("recorded_s") else "No data has come in."
        return Card("neutral", "Nothing measured", [why, *usual])
    walked = f"{duration_words(day.count('walking_s'))} of walking" if day.count("steps") else "No walking"
    lines = [f"{walked}. Worn for {duration_words(day.count('worn_s'))}."]
    if day.count("steps") and (idle_s := day.count("longest_without_walking_s")):
        lines.append(f"The longest time without a walk was {duration_words(idle_s)}.")
    return Card("neutral", f"{day.count('steps'):,} steps", [*lines, *usual])


def change_card(found: Sequence[Condition], *, now_unix_s: float) -> Card:
    lasting = lasting_of(found, "walking")
    if any(each.is_change for each in lasting):
        return Card("attention", "Walking has changed", (), lasting)
    if lasting:
        return Card("attention" if lasting[0].is_pressing else "neutral", lasting[0].title, (), lasting)
    if blind := hindrances(found):
        return Card("neutral", "Cannot tell", [f"No good data is coming in. {blind[0].title}."])
    if any(each.topic == "walking" and (each.until_unix_s or 0) > now_unix_s - _LATELY_S for each in found):
        return Card("good", "No new change noticed", ["The last change is listed below."])
    return Card("good", "No change noticed", ["The last two weeks brought no lasting change in walking."])
