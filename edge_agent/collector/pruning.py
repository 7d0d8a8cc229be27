"""Delete what later records have superseded, and have old walks packed."""

from datetime import date
from itertools import groupby

from edge_agent.attention.condition import DAY_S
from edge_agent.collector import packing
from edge_agent.collector.database import Database
from edge_agent.collector.home import Home
from edge_agent.records.record import rfc3339
from edge_agent.records.revisions import precedence

_GRACE_S = 2 * DAY_S
_HEALTH_KEPT_S = 30 * DAY_S
_DATES_AT_ONCE = 40
_HEALTH_AT_ONCE = 2000


def is_on_by_default(db: Database) -> bool:
    return bool(db.query("SELECT 1 FROM defaults WHERE name = 'prune'"))


def tidy_some(db: Database, *, prune: bool, pack_after_days: int | None, now_unix_s: float) -> bool:
    """Do a short part of the work, which comes round daily for each home. False if there was none."""
    sql = "SELECT device FROM devices WHERE pruned_unix_s NOT BETWEEN ? AND ? ORDER BY pruned_unix_s LIMIT 1"
    for (device,) in db.query(sql, now_unix_s - DAY_S + 1, now_unix_s + DAY_S):
        with db.transaction():
            db.lock_erased(to_change=False)
            db.query("UPDATE devices SET pruned_unix_s = ? WHERE device = ?", now_unix_s, device)
            more = prune and (
                _prune_summaries(db, device, now_unix_s) or _prune_health(db, device, now_unix_s)
            )
            if pack_after_days and not more:
                more = packing.pack_some(db, device, after_days=pack_after_days, now_unix_s=now_unix_s)
            if more:
                db.query("UPDATE devices SET pruned_unix_s = ? WHERE device = ?", now_unix_s - DAY_S, device)
        return True
    return False


def _prune_summaries(db: Database, device: str, now_unix_s: float) -> bool:
    """Each stream keeps one of each date, since another Pi's part of a day is no mere draft. True if there is more."""
    home = Home(db, device, now_unix_s=now_unix_s)
    crowded = db.query(
        """SELECT type, date, stream FROM records
           WHERE device = ? AND type IN ('day', 'week') AND date IS NOT NULL AND stream IS NOT NULL
           GROUP BY type, date, stream HAVING count(*) > 1 AND max(received_unix_s) < ? LIMIT ?""",
        *(device, now_unix_s - _GRACE_S, _DATES_AT_ONCE),
    )
    for kind, text, stream in crowded:
        day = date.fromisoformat(text)
        sql = "FROM records WHERE device = ? AND type = ? AND date = ? AND stream = ?"
        ids = {record_id for (record_id,) in db.query(f"SELECT id {sql}", device, kind, text, stream)}
        best = max((each for each in home.contenders(kind, day, day) if each.id in ids), key=precedence)
        db.query(f"DELETE {sql} AND id != ?", device, kind, text, stream, best.id)
    return len(crowded) == _DATES_AT_ONCE


def _prune_health(db: Database, device: str, now_unix_s: float) -> bool:
    """Of an old day, in UTC, the last stays. True if there is more."""
    sql = "FROM records WHERE device = ? AND type = 'health' AND time < ? AND received_unix_s < ?"
    values = device, rfc3339(now_unix_s - _HEALTH_KEPT_S)[:10], now_unix_s - _GRACE_S
    rows = db.query(f"SELECT time, id {sql} ORDER BY time", *values)
    earlier = [row for _, some in groupby(rows, key=lambda row: row[0][:10]) for row in list(some)[:-1]]
    db.many(
        "DELETE FROM records WHERE device = ? AND id = ?",
        [(device, row[1]) for row in earlier[:_HEALTH_AT_ONCE]],
    )
    return len(earlier) > _HEALTH_AT_ONCE
