"""points.jsonl: an experiment's plan, then a line for each point that has ended."""

import os
from pathlib import Path

import msgspec

from layercast.errors import InputError
from layercast.files.saving import drafting, naming_write_faults
from testbed.comparison.experiment import VERSION, Experiment, ExperimentPlan, PointReply

FILE = "points.jsonl"
INSTEAD = "choose another --out, or add --overwrite to start again"


class _Header(msgspec.Struct):
    version: int


class _Line(msgspec.Struct):
    key: str
    reply: PointReply


def read_journal(folder: Path) -> Experiment | None:
    """None for version 1, which does not say what its points are."""
    path = folder / FILE
    try:
        with path.open("rb") as file:
            header = file.readline().removeprefix(b"\xef\xbb\xbf")
            if (version := msgspec.json.decode(header, type=_Header).version) == 1:
                return None
            if version != VERSION:
                raise InputError(f"{path} is of version {version}: use the layercast that wrote it")
            experiment = Experiment(msgspec.json.decode(header, type=ExperimentPlan), {})
            # A last line without its end was cut by a kill. Its point counts as not run.
            for text in (text for text in file if text.endswith(b"\n") and text.strip()):
                line = msgspec.json.decode(text, type=_Line)
                experiment.replies[line.key] = line.reply
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise InputError(f"{path} is damaged, or is not the record of a comparison or a sweep") from None
    return experiment.checked(path)


def write_journal(folder: Path, experiment: Experiment) -> None:
    """In the plan's order, so that the file does not depend on which worker was the quickest."""
    with drafting(folder / FILE) as draft, draft.open("wb") as file:
        file.write(_encoded(experiment.plan))
        file.writelines(_encoded(_Line(place.key, reply)) for place, reply in experiment.points())


def add_to_journal(folder: Path, key: str, reply: PointReply) -> None:
    with naming_write_faults(folder / FILE), (folder / FILE).open("ab") as file:
        file.write(_encoded(_Line(key, reply)))
        file.flush()
        os.fsync(file.fileno())


def _encoded(line: ExperimentPlan | _Line) -> bytes:
    return msgspec.json.encode(line) + b"\n"
