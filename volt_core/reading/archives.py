"""Unpack gzip and zip, within the limit on unpacked size."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from volt_core.errors import DataError
from volt_core.reading import limits
from volt_core.reading.report import listing

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
# zipfile raises RuntimeError for a password, and its subclass for an unknown compression.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError
)  # fmt: skip


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"The file cannot be unpacked ({str(error)[:100]}). Save or download it again."
        ) from None


def gunzip(data: bytes) -> bytes:
    with _refusing_damage(), gzip.open(io.BytesIO(data)) as stream:
        # A gzip file's own statement of its size cannot be trusted, so it is measured first.
        size = 0
        while block := stream.read(2**20):
            size += len(block)
            limits.check_unpacked(size)
        stream.seek(0)
        return stream.read()


def unzip(data: bytes) -> dict[str, bytes]:
    """Each member is read no further than the size that it declares."""
    with _refusing_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        limits.check_unpacked(sum(member.file_size for member in members))
        contents = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise DataError("The zip file has an unusual compression. Send the file inside it.")
            with archive.open(member) as stream:
                contents[member.filename] = stream.read(member.file_size)
        return contents


def only_member(members: dict[str, bytes]) -> bytes:
    names = [name for name in members if not PurePosixPath(name).name.startswith(".")]
    if len(names) != 1:
        raise DataError(
            f"The zip file holds {len(names)} files ({listing(names)}). "
            "Send one of them, as CSV, xlsx, Parquet or JSON."
        )
    return members[names[0]]
