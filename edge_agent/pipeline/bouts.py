"""Follow each bout from the detector's first word of it to its record."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

from edge_agent.dynamics import NotComputableError
from edge_agent.gait.measurements import Measurements
from edge_agent.gait.quality import WINDOW_SAMPLES
from edge_agent.gait.steps import left_foot, stride_time_s, usual_stride_samples
from edge_agent.pipeline.activity import Activity
from edge_agent.pipeline.bout_measures import BoutMeasures
from edge_agent.pipeline.bout_parts import BoutPart, BoutParts
from edge_agent.pipeline.epochs import Epochs
from edge_agent.pipeline.output import Output
from edge_agent.pipeline.walks import Walks
from edge_agent.pipeline.windows import Windows
from edge_agent.records import Value
from edge_agent.records.measures import RATE_HZ
from edge_agent.records.types import REFUSALS
from edge_agent.stream.detector import BoutUpdate
from edge_agent.stream.ring import MIN_SOURCE_RATE_HZ
from edge_agent.stream.samples import History


@dataclass(slots=True)
class _Bout:
    offset_s: float
    until: int
    first_contact: int
    measures: BoutMeasures
    last_contact: int = 0
    steps: int = 0
    contacts_s: list[float] = field(default_factory=list)
    feet: str = ""


class Bouts:
    """Hands the samples of a bout to the branches that measure them."""

    def __init__(
        self,
        output: Output,
        epochs: Epochs,
        walks: Walks,
        activity: Activity,
        *,
        list_contacts: bool,
        height_m: float,
    ) -> None:
        self._output = output
        self._epochs = epochs
        self._activity = activity
        self._list_contacts = list_contacts
        self._height_m = height_m
        self._walks = walks
        self._windows = Windows(output)
        self._parts = BoutParts()
        self._open: _Bout | None = None

    @property
    def is_open(self) -> bool:
        return self._open is not None

    def joined(self, updates: Iterable[BoutUpdate]) -> Iterator[BoutUpdate]:
        """Fewer updates that say the same. Pass each to `update` before taking the next.

        None goes on past the end of a window, and so of an epoch, or of a part. Records then keep their order.
        """
        for (_, ended), alike in groupby(updates, lambda update: (update.stairs, update.ended)):
            contacts: tuple[int, ...] = ()
            for update in alike:
                contacts += update.contacts
                since = self._open.until if self._open else update.start
                if (
                    ended
                    or (update.until - update.start) // WINDOW_SAMPLES
                    > (since - update.start) // WINDOW_SAMPLES
                    or self._parts.is_full_with(steps=len(contacts), samples=update.until - since)
                ):
                    yield update._replace(contacts=contacts)
                    contacts = ()
            if contacts:
                yield update._replace(contacts=contacts)

    def update(self, update: BoutUpdate, history: History, *, source_rate_hz: float) -> None:
        if self._open is None:
            offset_s = history.between(update.start, update.start + 1).offset_s[0]
            measures = BoutMeasures(height_m=self._height_m)
            self._open = _Bout(offset_s, update.start, first_contact=update.contacts[0], measures=measures)
        bout = self._open
        if update.until > bout.until:
            samples = history.between(bout.until, update.until)
            contacts = [contact - bout.until for contact in update.contacts]
            self._epochs.extend(samples, contacts, stairs=update.stairs, source_rate_hz=source_rate_hz)
            for part in self._parts.extend(samples, contacts, stairs=update.stairs):
                self._measure_part(bout, part, rate_hz=source_rate_hz)
            if source_rate_hz >= MIN_SOURCE_RATE_HZ:
                self._windows.extend(samples, contacts)
            contacts_s = [round(float(samples.offset_s[contact]), 3) for contact in contacts]
            self._activity.add_contacts(contacts_s)
            if self._list_contacts:
                bout.contacts_s += contacts_s
            bout.until = update.until
            bout.steps += len(contacts)
            bout.last_contact = max(update.contacts, default=bout.last_contact)
        if update.ended:
            self._close(bout, duration_s=(update.until - update.start) / RATE_HZ, rate_hz=source_rate_hz)

    def _measure_part(self, bout: _Bout, part: BoutPart, *, rate_hz: float) -> None:
        accel, feet = part.samples.accel_m_s2, "?" * len(part.contacts)
        try:
            stride_s = _stride_time_s(part)
            bout.measures.add(part, stride_time_s=stride_s, source_rate_hz=rate_hz)
            if rate_hz >= MIN_SOURCE_RATE_HZ:
                whole = part.samples.offset_s[0] == bout.offset_s
                self._walks.add(part, whole_bout=whole, stride_time_s=stride_s, source_rate_hz=rate_hz)
            if self._list_contacts:
                left = left_foot(accel, part.contacts, stride_samples=stride_s * RATE_HZ)
                feet = "".join("L" if is_left else "R" for is_left in left)
        except NotComputableError as error:
            bout.measures.refuse(error.reason)
        bout.feet += feet * self._list_contacts

    def _close(self, bout: _Bout, *, duration_s: float, rate_hz: float) -> None:
        self._open = None
        self._measure_part(bout, self._parts.take(), rate_hz=rate_hz)
        measured = Measurements()
        # Both from the same contacts, so that they cannot disagree with each other or with the steps.
        step_s = (bout.last_contact - bout.first_contact) / (bout.steps - 1) / RATE_HZ
        measured["stride_time_s"], measured["cadence_per_min"] = 2 * step_s, 60 / step_s
        outcomes = self._epochs.end_bout()
        fields: dict[str, Value] = {
            "source_rate_hz": round(rate_hz, 2),
            "duration_s": duration_s,
            "steps": bout.steps,
            **measured.fields,
            **bout.measures.means().fields,
            **self._windows.end_bout(
                reason="too_short" if rate_hz >= MIN_SOURCE_RATE_HZ else "low_rate"
            ).fields,
            "epochs": outcomes["accepted"],
            **{f"refused_{reason}": outcomes[reason] for reason in REFUSALS},
        }
        if self._list_contacts:
            fields |= {"contacts_s": bout.contacts_s, "feet": bout.feet}
        self._output.emit("bout", bout.offset_s, fields)


def _stride_time_s(part: BoutPart) -> float:
    """A few uneven steps need not repeat, and then the contacts alone give it."""
    try:
        return stride_time_s(part.samples.accel_m_s2, contacts=part.contacts)
    except NotComputableError as error:
        if error.reason != "no_fit":
            raise
        return usual_stride_samples(part.contacts) / RATE_HZ
