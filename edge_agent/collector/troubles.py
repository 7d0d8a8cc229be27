"""What the operator should know about the delivery of records."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from edge_agent.attention.condition import DAY_S
from edge_agent.collector import runs
from edge_agent.collector.database import Database, Row

# Nothing can mend these, so they end by themselves.
_SHOWN_FOR_S = 7 * DAY_S
_COLLECTOR_GONE_AFTER_S = 300


@dataclass(frozen=True, slots=True)
class Trouble:
    """`device` is empty for one of a collector itself."""

    device: str
    kind: Literal["lost_records", "set_aside", "two_pis", "restored", "broker"]
    since_unix_s: float
    message: str
    remedy: str


def troubles(db: Database, now_unix_s: float, device: str | None = None) -> list[Trouble]:
    """Those of one home, or else of every home and collector."""
    found = list(_of_homes(db, now_unix_s, device))
    if device is None:
        for name, problem, since_unix_s in db.query(
            "SELECT name, problem, since_unix_s FROM collectors WHERE problem != '' AND heard_unix_s > ?",
            now_unix_s - _COLLECTOR_GONE_AFTER_S,
        ):
            found.append(
                Trouble("", "broker", since_unix_s, f"{name} may not be getting the homes' records.", problem)
            )
    return found


def _of_homes(db: Database, now_unix_s: float, device: str | None) -> Iterator[Trouble]:
    def by_home(sql: str, *values: object) -> list[Row]:
        which = "device = ?" if device else "device != ?"
        return db.query(f"{sql} AND {which} GROUP BY device ORDER BY device", *values, device or "")

    lately = now_unix_s - _SHOWN_FOR_S
    for name, streams in runs.running_together(db, now_unix_s=now_unix_s, device=device).items():
        yield Trouble(
            name,
            "two_pis",
            max(streams.values()),
            f"Two Pis are sending under this name, as stream {' and stream '.join(streams)}.",
            "`edge-agent status` on a Pi shows its stream. Give the one that does not belong here its own `device`, "
            "and remove its records with `edge-agent erase --stream`.",
        )
    lost = {
        name: (count, since_unix_s)
        for name, count, since_unix_s in by_home(
            "SELECT device, count(*), min(lost_unix_s) FROM lost WHERE lost_unix_s > ?", lately
        )
    }
    for name, (count, since_unix_s) in lost.items():
        yield Trouble(
            name,
            "lost_records",
            since_unix_s,
            f"{_many(count, 'record')} could not be had from this home, and count{'s' * (count == 1)} as lost.",
            "The table `set_aside` shows any that were rejected. Otherwise check `edge-agent status` on the Pi.",
        )
    for name, count, since_unix_s in by_home(
        """SELECT device, sum(missing), min(heard_unix_s) FROM streams
           WHERE missing > 0 AND continued = 0 AND heard_unix_s > ? AND heard_unix_s < (
               SELECT max(heard_unix_s) - 3600 FROM streams AS later WHERE later.device = streams.device
           )""",
        lately,
    ):
        if name not in lost:
            message = f"The Pi that was here before has yet to deliver {_many(count, 'record')}."
            remedy = "Switch it on for a few minutes within reach of the broker, with the new one off."
            yield Trouble(name, "lost_records", since_unix_s, message, remedy)
    for name, count, since_unix_s in by_home(
        "SELECT device, count(*), min(received_unix_s) FROM set_aside WHERE received_unix_s > ?", lately
    ):
        message = f"{_many(count, 'message')} from this home could not be stored."
        yield Trouble(
            name, "set_aside", since_unix_s, message, "The table `set_aside` has each, with the reason."
        )
    for name, since_unix_s in by_home(
        "SELECT device, max(restored_unix_s) FROM streams WHERE restored_unix_s > ?", lately
    ):
        yield Trouble(
            name,
            "restored",
            since_unix_s,
            "This home's card was restored from a backup, or copied from another.",
            "If that was meant, nothing needs doing: its records are fetched anew. If not, check the card.",
        )


def _many(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
