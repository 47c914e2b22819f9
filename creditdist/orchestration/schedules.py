"""The schedules file: what the nightly and the quarterly flow run, when, and against which limits."""

import os
import re
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, SecretStr, field_validator, model_validator

from creditdist.errors import Fault, InputError
from creditdist.orchestration.cluster import ClusterChoice
from creditdist.orchestration.prefect_settings import import_prefect
from creditdist.spec.base import Location, Section, Whole
from creditdist.spec.faults import validate
from creditdist.spec.risk_limit import Limit
from creditdist.spec.yaml_file import read_yaml

Kind = Literal["nightly", "quarterly"]
WEBHOOK_VARIABLE = "CREDITDIST_WEBHOOK"

_WEB_ADDRESS = re.compile(r"https?://[^\s/?#]+\S*", re.IGNORECASE)


def is_dated(location: str) -> bool:
    try:
        return location.format(as_of=date(2025, 3, 31)) != location.format(as_of=date(2026, 6, 30))
    except (KeyError, IndexError, ValueError, AttributeError, TypeError):
        return False


class ScheduledRun(Section):
    cron: str
    # It may hold `{as_of}` too, since a bank's capital and a supervisor's scenarios change with the date.
    run_file: Location
    # Holds `{as_of}`, or `{as_of:%Y%m%d}`, and takes the place of the run file's `portfolio.path`.
    tape: Location
    # The folder or URL of the dated stores and reports.
    results: Location
    limits: tuple[Limit, ...] = ()
    workbook: bool = False

    @field_validator("cron")
    @classmethod
    def _check_cron(cls, cron: str) -> str:
        import_prefect()
        from prefect.client.schemas.schedules import CronSchedule

        try:
            CronSchedule(cron=cron)
        except ValueError:
            raise ValueError(
                f"{cron!r} is not a cron schedule: write five fields, as '0 2 * * 2-6'"
            ) from None
        return cron

    @field_validator("tape")
    @classmethod
    def _check_tape(cls, tape: str) -> str:
        if not is_dated(tape):
            raise ValueError("the tape's name has no date: put {as_of} or {as_of:%Y%m%d} in it")
        return tape


class Nightly(ScheduledRun):
    # 1 for a run after midnight, 0 for one on the evening of the day itself.
    days_back: Annotated[Whole, Field(ge=0, le=366)] = 1

    def as_of(self, today: date) -> date:
        return today - timedelta(days=self.days_back)


class Quarterly(ScheduledRun):
    def as_of(self, today: date) -> date:
        """The last day of the quarter before."""
        return date(today.year, today.month - (today.month - 1) % 3, 1) - timedelta(days=1)


class Schedules(Section):
    timezone: str = "UTC"
    scheduler: str | None = None
    workers: Annotated[Whole, Field(ge=1)] | None = None
    retries: Annotated[Whole, Field(ge=0, le=50)] = 3
    retry_delay_seconds: Annotated[Whole, Field(ge=0)] = 600
    # Twice the flows' heartbeat, at the least.
    dead_after_seconds: Annotated[Whole, Field(ge=60)] = 300
    resumes: Annotated[Whole, Field(ge=0, le=50)] = 5
    webhook: SecretStr | None = None
    late_after_seconds: Annotated[Whole, Field(ge=60)] = 1800
    overdue_after_seconds: Annotated[Whole, Field(ge=60)] = 6 * 3600
    nightly: Nightly | None = None
    quarterly: Quarterly | None = None

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone: write one such as Europe/London") from None
        return name

    @model_validator(mode="after")
    def _check_runs(self) -> Self:
        if not self.runs:
            raise ValueError("nothing is scheduled: add a `nightly` or a `quarterly` section")
        if len({run.results.rstrip("/") for run in self.runs.values()}) < len(self.runs):
            raise ValueError("both runs have the same `results`: give each a folder of its own")
        if self.workers and self.scheduler:
            raise ValueError("an existing cluster has its own workers: give `workers` or `scheduler`")
        return self

    @property
    def runs(self) -> dict[Kind, Nightly | Quarterly]:
        both: dict[Kind, Nightly | Quarterly | None] = {"nightly": self.nightly, "quarterly": self.quarterly}
        return {kind: run for kind, run in both.items() if run is not None}

    def as_of(self, kind: Kind, due: datetime) -> date:
        """By when a run was due and not by the clock, so that a late or resumed one keeps its date."""
        return self.runs[kind].as_of(due.astimezone(ZoneInfo(self.timezone)).date())

    @property
    def webhook_url(self) -> str | None:
        own = self.webhook.get_secret_value() if self.webhook else os.environ.get(WEBHOOK_VARIABLE, "")
        # A secret made from a file ends with its line break.
        return own.strip() or None

    @property
    def cluster(self) -> ClusterChoice:
        """Where the file names none, Dask's own variable for an existing cluster is heeded."""
        inherited = None if self.workers else os.environ.get("DASK_SCHEDULER_ADDRESS")
        return ClusterChoice(self.workers, self.scheduler or inherited)


def load_schedules(path: str) -> Schedules:
    """The file's own paths start at its folder."""
    document = read_yaml(path)
    if not isinstance(document.value, Mapping):
        raise InputError(
            document.fault((), "this is not a schedules file", "start from flows/schedules.yaml")
        )
    schedules = validate(Schedules, document, os.path.dirname(path))
    if (webhook := schedules.webhook_url) and not _WEB_ADDRESS.fullmatch(webhook):
        # Not quoted, since it is a secret.
        problem, fix = "the webhook is not a URL", "write it whole, as https://HOST/PATH"
        raise InputError(
            document.fault(("webhook",), problem, fix)
            if schedules.webhook
            else Fault(problem, fix, WEBHOOK_VARIABLE)
        )
    return schedules
