"""The record types, and the fields that each holds beside its measures."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

from edge_agent.records.measures import MEASURES, summarised_in

HEALTH_EVERY_S = 900.0
MIXED_SETUP = "mixed"
NOT_IN_YET = "not_in_yet"
# Goes with a suspected fall wherever one shows.
FALL_CAVEAT = (
    "This is a log, not an alarm service. It was tested on acted falls only; real ones are harder to find."
)

# Bouts are counted by length: each name, and the length that they are under.
BOUT_LENGTHS = {
    "bouts_under_10_s": 10,
    "bouts_10_to_30_s": 30,
    "bouts_30_to_60_s": 60,
    "bouts_from_60_s": math.inf,
}

# Why an epoch is not analysed.
REFUSALS = {
    "not_periodic": "not periodic in at least two directions",
    "clipped": "the sensor reached the end of its range",
    "stuck_axis": "an axis of the sensor was stuck",
    "missing_samples": "more than 1% of the samples were missing",
    "stairs": "on stairs",
    "low_rate": "the source is slower than 45 Hz",
    "unlocated_loss": "samples were lost, and the rest cannot be put back in their places",
}

# Why a measure is null.
REASONS = {
    "too_short": "Too little data",
    "constant": "The signal does not vary",
    "non_finite": "The signal or the result is not finite",
    "out_of_range": "The signal or the cadence is outside what the method allows",
    "no_fit": "No curve, or no stride, fits",
    "no_minimum": "Mutual information has no minimum",
    "no_matches": "No two stretches are alike",
    "no_scaling": "There is no scaling region",
    "no_data": "In a summary: there is no value to take the median of",
    **{code: meaning[0].upper() + meaning[1:] for code, meaning in REFUSALS.items()},
}


@dataclass(frozen=True, slots=True)
class Field:
    """A field. `kind` is a JSON Schema type, followed by `?` if the value may be null."""

    name: str
    kind: str
    meaning: str
    required: bool = True


@dataclass(frozen=True, slots=True)
class RecordType:
    """A `local` type feeds the summaries, and never leaves the device."""

    meaning: str
    fields: tuple[Field, ...]
    local: bool = False


def _with_reason(name: str, meaning: str, *, required: bool = True) -> list[Field]:
    return [
        Field(name, "number?", meaning, required),
        Field(f"{name}_reason", "string", f"Why `{name}` is null.", required=False),
    ]


_PLACE = (
    Field("offset_s", "number", "Its start, in seconds from the source's first sample, gaps included."),
    Field("source_rate_hz", "number", "The source's sample rate. Bandwidth shifts the fractional measures."),
)
_DIMENSION = Field("dimension", "integer", "The dimension of the state space for λS and the fractional fit.")
_REFUSED = tuple(
    # Records from release 0.1.0 have no count for unlocated loss.
    Field(f"refused_{code}", "integer", f"Epochs refused: {meaning}.", required=code != "unlocated_loss")
    for code, meaning in REFUSALS.items()
)
_SUMMARY = (
    Field("date", "string?", "The local date; null for a recording with no clock."),
    Field("revision", "integer", "Counts the versions of this date's summary; the highest holds."),
    Field("final", "boolean", "Whether the day is over, and waits for no log."),
    Field("awaits_log", "boolean", "True while a log may still bring more of this day.", required=False),
    Field("timezone", "string", "The zone of that date."),
    Field("setup", "string?", "A digest of sensor, site and method; `mixed` if they changed in this time."),
    Field("sufficient", "boolean", "A day was worn for 6 hours; a week has four such days."),
    Field(
        "insufficient_reason",
        "string?",
        "`no_data`, `too_little_wear`, or `not_in_yet` while it awaits a log.",
    ),
    Field("recorded_s", "number", "Time with samples."),
    Field("logged_s", "integer", "Time that logs cover, to the minute.", required=False),
    Field("worn_s", "number", "Time in which the sensor was worn, to the minute."),
    Field("bouts", "integer", "Bouts of walking."),
    *(Field(name, "integer", "Those of that length.") for name in BOUT_LENGTHS),
    Field("longest_bout_s", "number", "The longest of them."),
    *_with_reason("bout_mean_s", "Their mean length."),
    *_with_reason("bout_log_sd", "The spread of their lengths: the SD of ln(length)."),
    *_with_reason("bout_alpha", "1 + n / Σ ln(length / shortest). It is higher when few bouts are long."),
    *_with_reason(
        "speed_m_s_p90", "Best speed: the 90th percentile of bouts. The usual is `speed_m_s_median`."
    ),
    *_with_reason("longest_without_walking_s", "The longest run of worn minutes with no step."),
    Field("rises", "integer", "Rises from a chair that were found."),
    Field("falls", "integer", f"Suspected falls. {FALL_CAVEAT}"),
    Field("epochs", "integer", "Epochs analysed."),
    Field("steps", "integer", "Steps in bouts."),
    Field("walking_s", "number", "Time in bouts."),
    *_REFUSED,
)
_OF_LOGS = (
    Field("logged_until", "string?", "With an inbox or a dock: the logs are in up to this time."),
    Field("logs_overdue", "boolean", "The next one should have come by now."),
    Field("logs_waiting", "integer", "Files that are still to be analysed."),
    Field("logs_unreadable", "integer", "Files and folders that cannot be read."),
    Field("logs_message", "string?", "The cause and the remedy for one of them."),
    Field(
        "dock", "string", "With a dock: the logger is `away`, `busy`, `charging`, `ready` or has `failed`."
    ),
    Field("docked", "string?", "When it was last seen on the dock."),
    Field("dock_message", "string?", "Why the last exchange with it failed, and the remedy."),
    Field("logger", "string?", "Its model and number."),
    Field("logger_will_log", "boolean?", "Whether it is known to record once it is off the dock."),
    Field("logger_battery_percent", "integer?", "Its last level, which reads high while charging."),
    Field("logger_clock_error_s", "number?", "How far its clock was ahead when it was docked."),
)

TYPES: dict[str, RecordType] = {
    "bout": RecordType(
        "An unbroken stretch of walking, of 3 s or more.",
        (
            *_PLACE,
            Field("duration_s", "number", "From 0.4 s before its first contact to 0.45 s after its last."),
            Field("steps", "integer", "Initial contacts."),
            Field("contacts_s", "array", "With `--steps`: the offset of each contact.", required=False),
            Field("feet", "string", "With `--steps`: `L`, `R` or `?` for each contact.", required=False),
            Field("epochs", "integer", "Epochs accepted."),
            *_REFUSED,
        ),
    ),
    "epoch": RecordType(
        "30 s of steady walking.",
        (
            *_PLACE,
            _DIMENSION,
            Field("bridged_samples", "integer", "Samples that were missing and are interpolated."),
            Field(
                "divergence_curve",
                "string?",
                "y(k) − y(0) for each sample of one step, separated by spaces.",
            ),
            Field(
                "frac_curve", "string?", "The fractional fit at 21 even times from 0 to the lag, likewise."
            ),
            *(
                Field(
                    f"entropy_by_scale_{axis}", "string?", "Multiscale entropy at scales 1 to 20, likewise."
                )
                for axis in ("v", "ml", "ap")
            ),
        ),
    ),
    "long_walk": RecordType(
        "250 to 500 steps of one bout. A longer bout gives several.",
        (
            *_PLACE,
            Field("duration_s", "number", "Its length."),
            Field("steps", "integer", "Initial contacts."),
            Field("steps_doubtful", "boolean", "Stride times vary by over 8%, so contacts may be wrong."),
        ),
    ),
    "short_walks": RecordType(
        "Bouts of under 30 s, stitched. Its time and offset are those of the last.",
        (
            *_PLACE,
            _DIMENSION,
            Field("strides", "integer", "Strides stitched."),
            Field("pieces", "integer", "Bouts that they come from."),
        ),
    ),
    "surrogates": RecordType(
        "One epoch against one kind of surrogate; only on request. Its time and offset are the epoch's.",
        (
            _PLACE[0],
            Field("epoch_id", "string", "The epoch's `id`."),
            Field("surrogate", "string", "The kind; see Methods."),
            Field("count", "integer", "How many were drawn."),
        ),
    ),
    "rise": RecordType("A rise from a chair, after a second or more of sitting still.", (_PLACE[0],)),
    "fall": RecordType(
        f"A suspected fall, timed at its impact and told within 30 s. {FALL_CAVEAT}",
        (
            _PLACE[0],
            Field(
                "peak_g", "number", "The largest acceleration, gravity included. A slow sensor reads less."
            ),
            Field("clipped", "boolean", "The sensor reached the end of its range, so the peak was higher."),
            Field("posture_change_deg", "number", "The angle between the trunk before and after."),
            Field("down_s", "number", "How long the wearer has stayed down so far."),
            Field(
                "outcome",
                "string",
                "`got_up`: the trunk is upright again, if only sitting. `no_data`: the samples ended first. "
                "`still_down`: a `fall_end` follows.",
            ),
        ),
    ),
    "fall_end": RecordType(
        "The end of the time down after a `fall` that was told as `still_down`. A power cut can lose it.",
        (
            _PLACE[0],
            Field("fall_id", "string", "The fall's `id`."),
            Field("down_s", "number", "The whole time down, from the impact."),
            Field("outcome", "string", "`got_up`, or `no_data` if the samples ended first."),
        ),
    ),
    "log": RecordType(
        "The part of one day that a [log](logs.md) covers. Its time is the start of that part.",
        (
            Field("log", "string", "Names the recording, whatever its file is called and however it grows."),
            Field("revision", "integer", "Counts the readings that changed this day; the highest holds."),
            Field("sensor", "string", "The logger's model and number, or else the kind of file."),
            Field("setup", "string", "As in `day`."),
            Field("duration_s", "number", "From the start of that part to its end, gaps included."),
            Field("length_s", "number", "The time with samples in the whole recording."),
            Field(
                "withdrawn",
                "string",
                "The ids of records that an earlier reading gave and this one does not, separated by spaces.",
            ),
        ),
    ),
    "day": RecordType("A local day.", _SUMMARY),
    "week": RecordType("The seven days up to and including `date`.", _SUMMARY),
    "change": RecordType(
        "A lasting change of one watched measure from the wearer's own baseline.",
        (
            Field("date", "string", "The day that showed it."),
            Field("since", "string", "The day on which it began; the last of those that are plausible."),
            Field("measure", "string", "The summary name of the measure."),
            Field("direction", "string", "`up` or `down`."),
            Field("baseline", "number", "The usual value before."),
            Field("recent", "number", "The mean of the days since."),
            Field("change_sd", "number", "The difference, in day-to-day SDs."),
            Field("gradual", "boolean", "It came on over months, and began before `since`.", required=False),
            Field("message", "string", "All that in plain words."),
        ),
    ),
    "acceptance": RecordType(
        "A person has seen something that needed attention, and takes it as the new usual.",
        (
            Field("condition", "string", "The code of the condition."),
            Field("through", "string", "It covers what had begun by this time, in RFC 3339."),
        ),
    ),
    "health": RecordType(
        "The state of the agent: every 15 minutes, and soon after a change. Counts run from its start.",
        (
            Field("version", "string", "The agent's release."),
            Field("driver", "string", "The sensor's driver; without one, the dock's or `inbox`."),
            Field("uptime_s", "integer", "Time since the agent started."),
            Field(
                "link",
                "string",
                "`connecting`, `streaming`, `down`, `stopped`, `playback`, or `none` with no sensor.",
            ),
            Field("link_fault", "string?", "A code for why the link is down."),
            Field("link_message", "string?", "That cause and its remedy, in a sentence."),
            Field("connections", "integer", "Connections that brought samples."),
            Field("lost_samples", "integer", "Samples known to be lost while connected."),
            Field(
                "rate_hz", "number?", "Samples received a second, by the host's clock, over the last 30 s."
            ),
            Field("loss_percent", "number?", "Samples known to be lost in that time."),
            Field(
                "loss_visible",
                "boolean?",
                "False for a sensor with no clock: it can lose under a second unseen.",
            ),
            Field("battery_percent", "integer?", "The last level that the sensor gave."),
            Field("worn", "boolean?", "Whether the sensor moved as a body does in the last 20 minutes."),
            Field("signal_problems", "string?", "Any of `rate loss gravity stuck_axis clipping`."),
            Field("signal_message", "string?", "Those problems and their remedies."),
            *_REFUSED,
            Field("overwritten_epochs", "integer", "Epochs lost because analysis fell behind."),
            Field("dropped_s", "integer", "Samples lost because analysis fell an hour behind."),
            Field("clock_set", "boolean", "False while the host is known to be waiting for a time server."),
            Field(
                "dropped_records", "integer", "Unsent records lost to a full disk, or ever to a full store."
            ),
            Field("damaged_stores", "integer", "Damaged databases that lie set aside in the state folder."),
            Field("damaged_records", "integer", "Single records ever set aside as damaged.", required=False),
            Field("outbox_depth", "integer", "Records that the broker has yet to accept."),
            Field("outbox_refused", "integer", "Those of them that it has refused."),
            Field(
                "store_fault",
                "string?",
                "Why nothing can be stored. Such a record has no `seq`.",
                required=False,
            ),
            Field("disk_free_mb", "integer?", "Room on the disk of the state folder.", required=False),
            Field("setup", "string", "The set-up in use, as in `day`.", required=False),
            Field(
                "baseline_days",
                "integer",
                "Stored days that count towards a baseline; at most 14.",
                required=False,
            ),
            *(replace(field, required=False) for field in _OF_LOGS),
        ),
    ),
    "window": RecordType("10 s of any bout.", (_PLACE[0],), local=True),
    "activity": RecordType(
        "A quarter of an hour, minute by minute. A lost link or a restart splits it over several records.",
        (
            _PLACE[0],
            Field("recorded_s", "number", "Time with samples."),
            Field("minutes", "string", "A letter a minute: `m` moving, `s` still, `.` no data."),
            Field("steps_per_minute", "string", "The steps in each minute, separated by spaces."),
        ),
        local=True,
    ),
}
PUBLISHED = tuple(name for name, kind in TYPES.items() if not kind.local)
# The types that the pipeline makes.
OF_SAMPLES = tuple(name for name, kind in TYPES.items() if _PLACE[0] in kind.fields)
SUMMARY_TYPES = ("day", "week")
# Kept for good, like each date's last summary, and handed back to a new card.
LASTING_TYPES = ("change", "acceptance", "fall", "fall_end")


HEAD = (
    Field("schema", "integer", "1."),
    Field("type", "string", "One of the types below."),
    Field("id", "string", "The same for the same data, so that a receiver can drop repeats."),
    Field("device", "string", "From the config; `recording` from `analyze`."),
    Field("time", "string?", "Its start, in RFC 3339 and UTC; null for a recording with no clock."),
)
# What a summary says of each measure.
STATISTICS = (
    Field("<name>_median", "number?", "The median."),
    Field("<name>_median_reason", "string", "Why that is null.", required=False),
    Field("<name>_n", "integer", "How many values it is the median of."),
    Field(
        "<name>_sufficient",
        "boolean",
        "The summary is sufficient, and has the measure's least count of values.",
    ),
    Field("<name>_q1", "number", "The lower quartile, if there are values.", required=False),
    Field("<name>_q3", "number", "The upper quartile.", required=False),
    Field(
        "<name>_ci_low", "number", "The median's 95% confidence interval, from 6 values on.", required=False
    ),
    Field("<name>_ci_high", "number", "Its upper end.", required=False),
)
# Fields that a record of any type gains on its way out.
ENVELOPE = (
    Field("stream", "string", "On MQTT: names the agent's store, within which `seq` counts.", required=False),
    Field("seq", "integer", "On MQTT: counts the records sent from that store, from 1.", required=False),
    Field("run", "string", "On MQTT: names the start of the agent that made it.", required=False),
    Field(
        "until", "string", "On MQTT, of a day not yet over: when its latest record begins.", required=False
    ),
    Field("retimed", "integer", "How often `time` was corrected; the highest holds.", required=False),
    Field("file", "string", "From `analyze`: the recording.", required=False),
    Field("log", "string", "From an inbox or a dock: names the recording.", required=False),
)


@cache
def fields_of(kind: str) -> dict[str, Field]:
    """Every field that a record of this type may hold, after the five that all records share."""
    fields = [*TYPES[kind].fields, *(each for each in ENVELOPE if each.name != "log" or kind in OF_SAMPLES)]
    for measure in MEASURES:
        if measure.record == kind:
            fields += _with_reason(measure.name, measure.meaning, required=not measure.setting)
    if kind in SUMMARY_TYPES:
        for name in summarised_in(kind):
            fields += [replace(field, name=field.name.replace("<name>", name)) for field in STATISTICS]
    return {field.name: field for field in fields}


def check_fields(kind: str, names: Iterable[str]) -> None:
    """Raise KeyError unless these are the fields of that type, so that code and table cannot drift apart."""
    known, given = fields_of(kind), set(names)
    absent = {name for name, field in known.items() if field.required} - given
    if wrong := (given - known.keys()) | absent:
        raise KeyError(f"Fields of a {kind} record differ from the table: {sorted(wrong)}")
