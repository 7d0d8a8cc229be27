"""Write api.md, and from the tables in `edge_agent.records` records.md and its schema. Run by `make docs`."""

import json
from pathlib import Path

from docs import api
from edge_agent.records.measures import MEASURES
from edge_agent.records.record import SCHEMA_VERSION
from edge_agent.records.types import ENVELOPE, HEAD, REASONS, STATISTICS, TYPES, Field, fields_of

_INTRO = """\
# Records

<!-- Written by `make docs` from edge_agent/records. -->

A record is one flat JSON object, the same on standard output, in the store and on MQTT.
[record.schema.json](record.schema.json) is its JSON Schema. Later releases may add fields and types, so pass over those
you do not know. Raw samples are never in a record. [Methods](methods.md) says how each measure is computed.
The endings `_v`, `_ml` and `_ap` are the vertical, sideways and forward axes, and `_norm` the three together.

## Every record
"""


def _property(field: Field) -> dict[str, object]:
    kind = field.kind.removesuffix("?")
    return {"type": [kind, "null"] if field.kind.endswith("?") else kind}


def schema() -> dict[str, object]:
    branches = []
    for kind in TYPES:
        fields = fields_of(kind).values()
        rules = {
            "properties": {field.name: _property(field) for field in fields},
            "required": [field.name for field in fields if field.required],
        }
        branches.append({"if": {"properties": {"type": {"const": kind}}}, "then": rules})
    head = {field.name: _property(field) for field in HEAD}
    head["schema"] = {"const": SCHEMA_VERSION}
    head["time"]["format"] = "date-time"
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A gait-edge-agent record",
        "type": "object",
        "properties": head,
        "required": list(head),
        "allOf": branches,
    }


def _table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines) + "\n"


def _fields(fields: tuple[Field, ...]) -> str:
    rows = [[f"`{field.name}`", field.kind.replace("?", " or null"), field.meaning] for field in fields]
    return _table(["Field", "Type", "Meaning"], rows)


def page() -> str:
    parts = [_INTRO, _fields(HEAD + ENVELOPE)]
    parts.append("A measure that cannot be computed is null, and `<name>_reason` says why:\n")
    parts.append(_table(["Reason", "Meaning"], [[f"`{code}`", text] for code, text in REASONS.items()]))
    parts.append("`day` and `week` hold these for each measure that has a summary name below:\n")
    parts.append(_fields(STATISTICS))
    described: dict[tuple[Field, ...], str] = {}
    for name, kind in TYPES.items():
        local = " It stays on the device; `edge-agent export` writes it." * kind.local
        parts.append(f"## `{name}`\n\n{kind.meaning}{local}\n")
        twin = described.setdefault(kind.fields, name)
        parts.append(_fields(kind.fields) if twin == name else f"It has the fields of `{twin}`.\n")
        rows = [
            [
                f"`{m.name}`",
                m.unit,
                m.meaning,
                m.source,
                m.least_data + f", and the setting `{m.setting}`" * bool(m.setting),
                f"`{m.summary}`, {m.least_count}" if m.summary else "",
            ]
            for m in MEASURES
            if m.record == name
        ]
        if rows:
            parts.append(
                _table(
                    ["Measure", "Unit", "Meaning", "Source", "Least data", "Summary name, least count"], rows
                )
            )
    return "\n".join(parts)


def files() -> dict[Path, str]:
    folder = Path(__file__).parent
    # One type a line: short enough to store, and a change shows in a diff as its own line.
    text = json.dumps(schema()).replace('{"if"', '\n{"if"')
    return {
        folder / "records.md": page(),
        folder / "record.schema.json": text + "\n",
        folder / "api.md": api.page(),
    }


if __name__ == "__main__":
    for path, content in files().items():
        path.write_text(content, encoding="utf-8")
