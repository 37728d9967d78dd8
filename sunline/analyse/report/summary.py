"""summary.json, read back."""

import datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from sunline.describe.errors import InputError
from sunline.describe.text import check_sizes, read_bytes
from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.runs.outcome import FORMAT_VERSION

MAX_SUMMARY_BYTES = 1 << 24


class InjectedFault(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    at_s: float
    device: str
    kind: str


class _Versioned(BaseModel):
    format: int


class Summary(_Versioned):
    passed: bool
    scenario: str
    description: str
    spacecraft: str
    seed: int
    epoch: datetime.datetime
    duration_s: float
    checks: list[Verdict]
    problems: list[str]
    faults: list[InjectedFault]


def read_summary(path: Path) -> Summary:
    text = read_bytes(path, MAX_SUMMARY_BYTES)
    check_sizes(text.decode(errors="replace"), str(path))
    try:
        # The version first, since a later format may have other keys.
        if (version := _Versioned.model_validate_json(text).format) > FORMAT_VERSION:
            raise InputError(f"{path}: has format {version}; this reads {FORMAT_VERSION}")
        return Summary.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        key = "".join(f"{part}: " for part in fault["loc"])
        raise InputError(f"{path}: {key}{fault['msg']}") from error
