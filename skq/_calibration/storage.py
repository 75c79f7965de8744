"""The JSON file of a calibration."""

import json
import os
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

FORMAT = "skq.Calibration"
FORMAT_VERSION = 1

T = TypeVar("T")


def write(path: str | os.PathLike[str], fields: dict[str, Any]) -> None:
    document = {"format": FORMAT, "format_version": FORMAT_VERSION}
    document |= {name: np.asarray(value).tolist() for name, value in fields.items()}
    text = json.dumps(document, indent=1, allow_nan=False) + "\n"
    target = Path(path).resolve()  # write through a link, not over it
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: the folder {target.parent} does not exist.")
    draft = target.with_name(f".skq-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _number(text: str) -> float:
    """Read a whole float as an integer, since some tools write 256 as 256.0."""
    value = float(text)
    return int(value) if value.is_integer() and 0 < abs(value) < 2**53 else value


def read(path: str | os.PathLike[str], names: list[str], build: Callable[..., T]) -> T:
    try:
        # From bytes, json detects a byte-order mark and UTF-16 by itself.
        document = json.loads(Path(path).read_bytes(), parse_float=_number)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is not valid JSON ({error}). It is truncated or damaged, or is not a "
            "calibration file. Restore it, or run calibrate again."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a calibration file. Pass one made by Calibration.save.")
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than this skq reads ({FORMAT_VERSION}). "
            "Upgrade skq."
        )
    try:
        if version != FORMAT_VERSION:
            raise ValueError(f"format_version is {version!r}.")
        if missing := [name for name in names if name not in document]:
            raise ValueError(f"it lacks {', '.join(missing)}.")
        return build(**{name: document[name] for name in names})
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(
            f"{path} is a damaged calibration file: {error} Restore it, or run calibrate again."
        ) from error
