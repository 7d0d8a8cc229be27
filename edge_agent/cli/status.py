"""The `status` command."""

import json
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from edge_agent.cli.common import DEFAULT_CONFIG, ConfigFile, load_either

if TYPE_CHECKING:
    from collections.abc import Sequence
    from datetime import tzinfo

    from edge_agent.attention.condition import Condition
    from edge_agent.config.agent import Config
    from edge_agent.config.collector import CollectorConfig
    from edge_agent.records import Record, Value


def status(
    config: ConfigFile = DEFAULT_CONFIG,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show what needs attention, and the state of the agent, its sensor, the broker and the latest day.

    With a collector's config, show what needs attention in each home.
    """
    from edge_agent.config.agent import Config

    if isinstance(settings := load_either(config), Config):
        _of_the_home(settings, as_json=as_json)
    else:
        _of_the_fleet(settings, as_json=as_json)


def _of_the_fleet(settings: "CollectorConfig", *, as_json: bool) -> None:
    import time

    from edge_agent.collector.commands import opened
    from edge_agent.collector.survey import Survey, contacts, known_troubles

    now_unix_s, survey = time.time(), Survey()
    with opened(settings) as db:
        known = known_troubles(db, now_unix_s)
        homes = {
            device: survey.assess(db, device, contact, known.get(device, []), now_unix_s=now_unix_s).found
            for device, contact in sorted(contacts(db).items())
        }
    own = known.get("", [])
    if as_json:
        listed = {device: _listed(found) for device, found in homes.items()}
        print(json.dumps({"collector": _listed(own), "homes": listed}))
        return
    for each in own:
        print(each.text)
    for device, found in homes.items():
        _print_conditions(device, found)
    if not homes:
        print("No home has sent anything yet.")


def _listed(found: "Sequence[Condition]") -> list[dict[str, "Value"]]:
    return [each.to_dict() for each in found if each.lasts]


def _print_conditions(label: str, found: "Sequence[Condition]") -> None:
    from edge_agent.attention.model import verdict

    print(f"{label:8} {verdict(found)}")
    for each in (each for each in found if each.lasts):
        who = f"For the {each.who}: " * each.needs_attention
        text = f"[{each.code}] {each.detail} {who}{each.remedy} {each.technical}".strip()
        print(
            textwrap.fill(
                text, 110, initial_indent=" " * 9, subsequent_indent=" " * 11, break_on_hyphens=False
            )
        )


def _of_the_home(settings: "Config", *, as_json: bool) -> None:
    from datetime import datetime

    from edge_agent.agent.standing import standing
    from edge_agent.attention.model import conditions
    from edge_agent.store.folder import StateFolder
    from edge_agent.store.identity import device_of, other_device
    from edge_agent.store.outbox import Outbox

    folder = StateFolder(settings.state_dir)
    with standing(settings) as (evidence, store):
        db, outbox = store.db, Outbox(store.db)
        latest = {"health": evidence.latest_health} | {kind: store.latest(kind) for kind in ("day", "change")}
        (waiting, refused), refusal = outbox.depth(), outbox.refusal()
        broker = (store.note("broker") or "Not tried yet.") if settings.mqtt else "None is set."
        stream, damaged_records = store.note("stream"), int(store.note("damaged_records") or 0)
        owner, restored_unix_s = device_of(db) or settings.device, store.note("restored_unix_s")
    found, running = conditions(evidence), folder.in_use()
    progress = folder.catching_up() if running else None
    if as_json:
        state = {"device": settings.device, "running": running, "broker": broker, "outbox_depth": waiting}
        state |= {"stream": stream, "damaged_records": damaged_records, "conditions": _listed(found)}
        state |= {"catching_up": progress}
        print(json.dumps(state | {kind: record and record.to_dict() for kind, record in latest.items()}))
        return
    lines = {
        "Agent": f"{settings.device}, {'running' if running else 'NOT running; this is how it was last'}"
    }
    if health := latest["health"]:
        lines |= _health_lines(health, as_of=f"{health.moment(settings.timezone):%Y-%m-%d %H:%M}")
        lines |= _log_lines(health, settings.timezone)
    if progress:
        lines["Reading"] = progress
    lines["Broker"] = broker
    lines["Outbox"] = f"{waiting} waiting" + (f", {refused} of them refused. {refusal}" if refused else "")
    if day := latest["day"]:
        lines["Day"] = (
            f"{day.text('date')}: worn {day.count('worn_s') / 3600:.1f} h, {day.count('steps'):,} steps, "
            f"{day.count('walking_s') / 60:.0f} min of walking, {day.count('epochs')} epochs"
        ) + "; its log is not in yet" * bool(day.fields.get("awaits_log"))
    if change := latest["change"]:
        lines["Change"] = change.text("message")
    if owner != settings.device:
        lines["Store"] = other_device(owner, settings.device)
    elif restored_unix_s:
        restored = datetime.fromtimestamp(float(restored_unix_s), settings.timezone)
        lines["Store"] = f"stream {stream}, begun on {restored:%Y-%m-%d} as the card was restored or copied"
    elif stream:
        lines["Store"] = f"stream {stream}"
    counted = [f"{damaged_records} record{'s' * (damaged_records > 1)}"] * bool(damaged_records)
    if damaged := [*counted, *(path.name for path in folder.set_aside())]:
        lines["Damaged"] = f"set aside: {', '.join(damaged)}"
    for name, line in lines.items():
        print(f"{name:9}{line}")
    _print_conditions("Verdict", found)


def _health_lines(health: "Record", *, as_of: str) -> dict[str, str]:
    if health.text("link") == "none":
        return {}
    facts = [health.text("driver"), health.text("link")]
    for name, words in (
        ("rate_hz", "{:.1f} Hz"),
        ("loss_percent", "{:.1f}% lost"),
        ("battery_percent", "battery {}%"),
    ):
        if (value := health.number(name)) is not None:
            facts.append(words.format(value))
    if (worn := health.fields["worn"]) is not None:
        facts.append("worn" if worn else "not worn")
    problems = [health.text("link_message"), health.text("signal_message")]
    lines = {"Sensor": f"{', '.join(facts)} (as of {as_of})", "Problem": " ".join(filter(None, problems))}
    return {name: line for name, line in lines.items() if line}


def _log_lines(health: "Record", zone: "tzinfo") -> dict[str, str]:
    from datetime import datetime

    def local(name: str) -> str:
        return f"{datetime.fromisoformat(health.text(name)).astimezone(zone):%Y-%m-%d %H:%M}"

    lines = {}
    if phase := health.text("dock"):
        facts = [health.text("logger") or "no logger seen yet", phase]
        if (percent := health.number("logger_battery_percent")) is not None:
            facts.append(f"battery {percent}%")
        if health.text("docked"):
            facts.append(f"last on the dock {local('docked')}")
        lines["Dock"] = ", ".join(facts)
    if "logged_until" in health.fields:
        lines["Logs"] = f"in up to {local('logged_until')}" if health.text("logged_until") else "none yet"
    return lines
