"""The backup file: pg_dump's custom format, then a label and a checksum that pg_restore ignores."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pydantic import AwareDatetime, BaseModel, ValidationError

from app.ops.embedded.errors import StartupError

_MAGIC = b"PGDMP"
_MARK = b"\nvolt backup "
_ENDING = re.compile(_MARK + rb"(?P<label>[^\n]*)\n(?P<sha256>[0-9a-f]{64})\n\Z")
_LONGEST_ENDING = 4096
_BLOCK = 2**20


class Label(BaseModel):
    volt: str
    revision: str
    schema_name: str
    pg_dump: int
    made_at: AwareDatetime


@dataclass(frozen=True)
class Archive:
    file: IO[bytes]
    label: Label


def check_destination(path: Path, *, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise StartupError(f"{path} is a folder or a device. Name a file, such as volt.backup.")
    if path.exists() and not overwrite:
        raise _taken(path)


@contextmanager
def drafted(path: Path, *, overwrite: bool) -> Iterator[IO[bytes]]:
    """A file that only its owner can read, which becomes `path` if the block ends well."""
    path = path.resolve()
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".volt-", suffix=".partial")
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "r+b") as file:
            yield file
            file.flush()
            os.fsync(file)
        if overwrite:
            draft.replace(path)
        else:
            _link(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _link(draft: Path, path: Path) -> None:
    """Unlike a rename, this spares a file that appeared while the draft was written."""
    try:
        path.hardlink_to(draft)
    except OSError:
        if path.exists():
            raise _taken(path) from None
        draft.rename(path)  # Some network and removable drives have no links.


def _taken(path: Path) -> StartupError:
    return StartupError(f"{path} already exists. Name another file, or pass --overwrite.")


def seal(file: IO[bytes], label: Label) -> None:
    file.seek(0, os.SEEK_END)
    file.write(_MARK + label.model_dump_json().encode() + b"\n")
    file.write(_sha256(file, file.tell()) + b"\n")


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """The backup at `path`, once every byte of it has been checked."""
    try:
        if path.exists() and not path.is_file():
            raise StartupError(
                f"{path} is a folder, a pipe or a device. Name a file that `volt backup` wrote."
            )
        # Unbuffered, since pg_restore shares the position.
        file = path.open("rb", buffering=0)
    except OSError as error:
        raise StartupError(f"{path} cannot be read: {error.strerror}.") from error
    with file:
        label = _checked_label(file, path)
        file.seek(0)
        yield Archive(file, label)


def _checked_label(file: IO[bytes], path: Path) -> Label:
    start = file.read(len(_MAGIC))
    if not start:
        raise StartupError(f"{path} is empty. Copy the backup again, or use another.")
    tail_at = file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_ENDING, 0))
    tail = file.read()
    if not _MAGIC.startswith(start):
        raise StartupError(
            f"{path} is not a Volt backup. Name a file just as `volt backup` wrote it: "
            "unpack or decrypt it first if need be."
        )
    ending = _ENDING.search(tail)
    if ending is None and _MARK not in tail:
        raise StartupError(
            f"{path} is cut short, or is a Postgres dump that `volt backup` did not write. "
            "Copy the backup again, or use another."
        )
    if ending is None or ending["sha256"] != _sha256(file, tail_at + ending.start("sha256")):
        raise StartupError(
            f"{path} is damaged or cut short: its checksum does not match. "
            "Copy it again in binary mode, or use another backup."
        )
    try:
        return Label.model_validate_json(ending["label"])
    except ValidationError:
        raise StartupError(f"{path} is from a newer Volt. Upgrade Volt to restore it.") from None


def _sha256(file: IO[bytes], length: int) -> bytes:
    file.seek(0)
    digest = hashlib.sha256()
    while block := file.read(min(length, _BLOCK)):
        digest.update(block)
        length -= len(block)
    return digest.hexdigest().encode()
