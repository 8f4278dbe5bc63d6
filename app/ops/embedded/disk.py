"""The disk under the embedded database: when it counts as full, and the ballast kept on it.

Postgres cannot start, delete or recover on a disk with no space at all, and another program may
fill it. So a ballast file holds some space, to be let go when Postgres needs it.
"""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from app.settings import Settings

MIB = 2**20
_WANTED_SECONDS = 600
MEND = (
    "Delete series, forecasts, batches or backtests, shorten their retention, or free other space. "
    "Volt then resumes by itself."
)


class Disk:
    def __init__(self, data_dir: Path, reserve: int | None = None) -> None:
        total = shutil.disk_usage(data_dir).total
        self.reserve = min(total // 10, 512 * MIB) if reserve is None else reserve
        self._data_dir = data_dir
        self._ballast = data_dir / "ballast"
        # Even on a disk of 100 MB, this holds one of Postgres's 16 MiB log segments.
        self._ballast_bytes = min(total // 5, 64 * MIB)
        self._reusable = data_dir / "reusable"
        self._wanted = data_dir / "wanted"

    @property
    def available(self) -> int:
        """The free bytes, and those of the ballast."""
        return shutil.disk_usage(self._data_dir).free + self._held

    @property
    def room(self) -> int:
        """The bytes that are free beside a whole ballast, so that letting it go admits no work."""
        return self.available - self._ballast_bytes

    @property
    def is_tight(self) -> bool:
        """Whether Postgres may need the ballast's space."""
        return self.room < self._ballast_bytes // 4

    def admits(self, needed: int = 0) -> bool:
        reserve = self.reserve // 2 if self._reusable.exists() else self.reserve
        return self.room - needed >= reserve

    @property
    def wanted(self) -> int:
        """The bytes that a request was lately refused."""
        with suppress(OSError, ValueError):
            if time.time() - self._wanted.stat().st_mtime < _WANTED_SECONDS:
                return int(self._wanted.read_text())
        return 0

    def note_wanted(self, needed: int) -> None:
        with suppress(OSError):
            self._wanted.write_text(str(needed))

    def note_reusable(self, reusable: int) -> None:
        """Space that Postgres will reuse inside its files may stand in for half of the reserve."""
        with suppress(OSError):
            if reusable > self.reserve // 2:
                self._reusable.touch()
            else:
                self._reusable.unlink()

    def trim_ballast(self) -> None:
        """On a tight disk, running Postgres gets half of it. The rest is for its next start."""
        half = min(self._ballast_bytes // 2, max(self._held, self.available // 2))
        self._hold(half if self.is_tight else self._ballast_bytes)

    def drop_ballast(self) -> None:
        self._hold(0)

    def fill_ballast(self) -> None:
        self._hold(min(self._ballast_bytes, self.available))

    @property
    def _held(self) -> int:
        try:
            return self._ballast.stat().st_size
        except FileNotFoundError:
            return 0

    def _hold(self, size: int) -> None:
        if size == (held := self._held):
            return
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW
        # Another program may take the space first.
        with suppress(OSError), os.fdopen(os.open(self._ballast, flags, 0o600), "ab", 0) as file:
            if size < held:
                file.truncate(size)
            elif hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.write(bytes(size - held))


def embedded_disk(settings: Settings) -> Disk | None:
    with suppress(OSError):
        if settings.data_dir and (settings.data_dir / "postgres").is_dir():
            return Disk(settings.data_dir, settings.disk_reserve)
    return None


def shortage(settings: Settings, needed: int = 0) -> str | None:
    """Why the embedded database's disk cannot take new work of `needed` bytes, if it cannot."""
    disk = embedded_disk(settings)
    if disk is None or disk.admits(needed):
        return None
    work = f"an upload that needs about {needed / MIB:,.0f} MiB" if needed >= MIB else "new work"
    return (
        f"The data folder's disk is too full for {work}: {max(disk.room, 0) / MIB:,.0f} MiB of "
        f"space is left, and VOLT_DISK_RESERVE keeps {disk.reserve / MIB:,.0f} MiB free. {MEND}"
    )
