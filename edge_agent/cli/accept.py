"""The `accept` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from edge_agent.cli.common import DEFAULT_CONFIG, ConfigFile, device_name, load_either

if TYPE_CHECKING:
    from edge_agent.attention.condition import Condition
    from edge_agent.config.agent import Config
    from edge_agent.config.collector import CollectorConfig


def accept(
    codes: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CODE]...", help="As `status` shows them. By default, every change in walking."
        ),
    ] = None,
    config: ConfigFile = DEFAULT_CONFIG,
    device: Annotated[str | None, typer.Option(help="The home. A Pi knows its own.")] = None,
) -> None:
    """Take a change in walking as the new usual, or a suspected fall or a loss of records as seen."""
    from edge_agent.config.agent import Config

    settings = load_either(config)
    if isinstance(settings, Config):
        accepted = _on_the_pi(settings, codes or [], device)
    else:
        accepted = _on_the_collector(settings, codes or [], device_name(device))
    for each in accepted:
        typer.echo(f"Accepted {each.code}: {each.detail}")
    if not isinstance(settings, Config):
        typer.echo("The home's own page and Home Assistant show it until this is run on its Pi too.")


def _on_the_pi(config: "Config", codes: list[str], device: str | None) -> list["Condition"]:
    from edge_agent.agent.standing import standing
    from edge_agent.agent.unstored import hand_in
    from edge_agent.attention.acceptance import acceptances
    from edge_agent.attention.model import conditions

    if device not in (None, config.device):
        raise InputError(
            f"This Pi is {config.device}, not {device}. For another home, name the collector's config."
        )
    with standing(config) as (evidence, _):
        made = acceptances(conditions(evidence), codes, device=config.device, now_unix_s=evidence.now_unix_s)
    for _, record in made:
        hand_in(config.state_dir, record)
    return [condition for condition, _ in made]


def _on_the_collector(config: "CollectorConfig", codes: list[str], device: str) -> list["Condition"]:
    import time

    from edge_agent.attention.acceptance import acceptances
    from edge_agent.attention.model import conditions
    from edge_agent.collector import commands, intake, survey

    with commands.opened(config) as db:
        now_unix_s = time.time()
        if not (evidence := survey.evidence_now(db, device, now_unix_s)):
            raise InputError(f"The collector knows no home named {device}. `edge-agent status` lists them.")
        made = acceptances(conditions(evidence), codes, device=device, now_unix_s=now_unix_s)
        intake.add_own(db, [record for _, record in made], now_unix_s=now_unix_s)
    return [condition for condition, _ in made]
