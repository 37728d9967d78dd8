"""Patches on trial: a change counts as proven only once it has flown for a while without harm.

All tables changed since the last proof share one trial, so the proven tables are always a set that
has flown together. Safehold flies that set, and a failed trial goes back to it.
"""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from fsw.handover import PATCH_ROLLED_BACK, TrialTable
from fsw.services.clock import Clock
from fsw.services.commands import HEAVY_COST, CommandRouter, RejectedError
from fsw.services.downlink import Downlink
from fsw.services.fdc import Fdc
from fsw.services.table_packets import ALL_STAGED, TABLE_SERVICE
from fsw.services.table_service import TableService
from fsw.services.tables import Tables
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import FieldError, text, unknown_name
from tlm_cmd.images import Images, decode_image, encode_image

# It holds no geometry, and only Safehold reads it. So Safehold flies it at once, on its own trial.
SAFEHOLD_TABLE = "safehold"
# A symptom ends a trial after this many cycles over its limit, so a wild sample or two do not.
_SYMPTOM_CYCLES = 4
# It is armed once it has been under this share of its limit.
_SYMPTOM_ARMED_BELOW = 0.6


class ConfirmTable(Command, name="table_confirm", service=TABLE_SERVICE, subtype=10):
    """End a table's trial on the operator's word. Safehold flies it from this cycle."""

    table: str = text("Table name, or `all`", default=ALL_STAGED)


PATCH_ON_TRIAL = Event(
    56, "patch_on_trial", Severity.INFO, "On trial for {trial_s:g} s of flight: {tables}"
)
PATCH_PROVEN = Event(57, "patch_proven", Severity.INFO, "Proven {how}: {tables}")
PATCH_WITHHELD = Event(
    58,
    "patch_withheld",
    Severity.MEDIUM,
    "Safehold keeps its proven {tables} until you send table_confirm",
)


class Symptom(NamedTuple):
    """A sign of a wrong table that is no device's failure, and so has no monitor.

    `measure` is given the proven tables, and returns a share of its limit, or None if it has
    nothing to judge. It ends a trial by going from well within that limit to beyond it.
    """

    meaning: str
    measure: Callable[[Tables], float | None]


class Trial:
    """`proven` holds the proven image of each table on trial. `revision` counts its changes."""

    def __init__(
        self,
        service: TableService,
        proven: Images,
        safehold_tables: Iterable[type[Table]],
        fdc: Fdc,
        clock: Clock,
        commands: CommandRouter,
        downlink: Downlink,
    ) -> None:
        self._service = service
        self._safehold_tables = frozenset(safehold_tables)
        self._fdc = fdc
        self._clock = clock
        self._downlink = downlink
        self._kinds = {kind.table_name: kind for kind in service.tables}
        self._reviewed = Tables(service.tables)
        self._reviewed_revision = -1
        self._proven = Tables(service.tables)
        for name, image in proven.items():
            kind = self._kinds[name]
            self._proven[kind] = _with_deliberate_fields(
                decode_image(kind, image), service.tables[kind]
            )
        self._suspects: list[type[Table]] = []
        self._flown_s = 0.0
        self._failure = ""
        self._failing: dict[str, int] = {}
        self.symptoms: list[Symptom] = []
        self.sun_is_lost: Callable[[], bool] = lambda: False
        self._safehold_held_s = self._safehold_lost_s = 0.0
        self.proven = proven
        self.revision = 0
        commands.handle(ConfirmTable, self._confirm, HEAVY_COST)

    @property
    def is_running(self) -> bool:
        """Whether there is a patch that `fail` would roll back."""
        return bool(self._suspects)

    @property
    def _trial_s(self) -> float:
        return self._service.tables.of(TrialTable).trial_s

    def fail(self, reason: str) -> None:
        """Roll back what is on trial before the next cycle, so that none runs on mixed tables."""
        if self._suspects and not self._failure:
            self._failure = reason

    def roll_back_if_failed(self) -> None:
        if SAFEHOLD_TABLE in self.proven and self._safehold_lost_s > self._trial_s:
            self._safehold_lost_s, reason = 0.0, "Safehold has not found the Sun"
            self._downlink.event(PATCH_ROLLED_BACK, table=SAFEHOLD_TABLE, reason=reason)
            self._service.revert(self._proven[self._kinds[SAFEHOLD_TABLE]])
        if not self._failure:
            return
        reason, self._failure = self._failure, ""
        for kind in self._suspects:
            self._downlink.event(PATCH_ROLLED_BACK, table=kind.table_name, reason=reason)
            self._service.revert(self._proven[kind])
        self._fdc.forget_patch()

    def review(self, in_safehold: bool) -> None:
        """Take in this cycle's changes, while the estimates are still those from before them."""
        service = self._service
        if self._reviewed_revision == service.revision:
            return
        patched = [
            kind
            for kind, table in service.tables.items()
            if table is not self._reviewed[kind] and self._take_in(table)
        ]
        self._reviewed, self._reviewed_revision = Tables(service.tables), service.revision
        trial_s = self._trial_s
        if not trial_s:
            self._proven = Tables(service.tables)
        self._publish()
        patched = [kind for kind in patched if kind.table_name in self.proven]
        if any(kind in self._suspects for kind in patched):
            self._flown_s = 0.0
            self._downlink.event(PATCH_ON_TRIAL, trial_s=trial_s, tables=_names(self._suspects))
        if any(kind.table_name == SAFEHOLD_TABLE for kind in patched):
            self._safehold_held_s = self._safehold_lost_s = 0.0
        withheld = [k for k in patched if k in self._safehold_tables and k in self._suspects]
        if withheld and in_safehold:
            self._downlink.event(PATCH_WITHHELD, tables=_names(withheld))

    def step(self, in_safehold: bool) -> None:
        """Time counts only while the main process flies the patch, and nothing looks wrong."""
        if in_safehold and SAFEHOLD_TABLE in self.proven:
            self._try_safehold_table()
        if not self._suspects:
            return
        sound = self._check_symptoms()
        if sound and not (in_safehold or self._failure or self._fdc.doubts_patch()):
            self._flown_s += self._clock.period_s
            if self._flown_s >= self._trial_s:
                self._prove(self._suspects, "in flight")

    def _try_safehold_table(self) -> None:
        if self.sun_is_lost():
            self._safehold_held_s = 0.0
            self._safehold_lost_s += self._clock.period_s
        else:
            self._safehold_held_s += self._clock.period_s
        if self._safehold_held_s >= self._trial_s:
            self._prove([self._kinds[SAFEHOLD_TABLE]], "in Safehold")

    def _take_in(self, table: Table) -> bool:
        """Its deliberate values are proven at once. True if any other has changed."""
        kind = type(table)
        self._proven[kind] = _with_deliberate_fields(self._proven[kind], table)
        before = self._reviewed[kind].values()
        return any(
            value != before[key] and key not in kind.deliberate_keys
            for key, value in table.values().items()
        )

    def _publish(self) -> None:
        active, began = self._service.tables, not self._suspects
        on_trial = [k for k, t in self._proven.items() if t is not active[k] and t != active[k]]
        on_trial.sort(key=lambda kind: kind.table_name)
        proven = {kind.table_name: encode_image(self._proven[kind]) for kind in on_trial}
        if proven != self.proven:
            self.proven = proven
            self.revision += 1
        self._suspects = [kind for kind in on_trial if kind.table_name != SAFEHOLD_TABLE]
        self._fdc.suspect_patch(self.fail if self._suspects else None)
        if began and self._suspects:
            self._flown_s, self._failing = 0.0, {}
            if self._clock.cycles > 1:
                self._check_symptoms()

    def _check_symptoms(self) -> bool:
        """True if none shows. `_failing` has each armed symptom, with its cycles over the limit."""
        sound, failing = True, self._failing
        for meaning, measure in self.symptoms:
            share = measure(self._proven)
            if share is None:
                failing.pop(meaning, None)
            elif share <= 1:
                if share < _SYMPTOM_ARMED_BELOW or meaning in failing:
                    failing[meaning] = 0
            else:
                sound = False
                if meaning in failing:
                    failing[meaning] += 1
                    if failing[meaning] >= _SYMPTOM_CYCLES:
                        self.fail(meaning)
        return sound

    def _prove(self, kinds: Sequence[type[Table]], how: str) -> None:
        self._downlink.event(PATCH_PROVEN, how=how, tables=_names(kinds))
        self._proven.update({kind: self._service.tables[kind] for kind in kinds})
        self._publish()

    def _confirm(self, command: ConfirmTable) -> None:
        if command.table != ALL_STAGED and command.table not in self._kinds:
            raise RejectedError(unknown_name("table", command.table, self._kinds))
        self.review(in_safehold=False)
        kinds = [self._kinds[name] for name in self.proven if command.table in (name, ALL_STAGED)]
        if kinds:
            confirmed = {kind: self._service.tables[kind] for kind in kinds}
            self._service.rules.check(Tables({**self._proven, **confirmed}))
            self._prove(kinds, "by command")


def _with_deliberate_fields(proven: Table, active: Table) -> Table:
    """`proven`, with the deliberate fields of `active`.

    A value that it cannot hold, such as a wheel that it lacks, stays on trial.
    """
    if len(active.deliberate_keys) == len(active.fields):
        return active
    for key in active.deliberate_keys:
        with contextlib.suppress(FieldError):
            proven = proven.replace({key: getattr(active, key)})
    return proven


def _names(kinds: Iterable[type[Table]]) -> str:
    return ", ".join(sorted(kind.table_name for kind in kinds))
