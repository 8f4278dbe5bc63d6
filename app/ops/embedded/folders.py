"""The folders that the embedded servers live in."""

import fcntl
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from app.ops.embedded.account import Account
from app.ops.embedded.errors import StartupError

# A socket's whole path must fit in 104 bytes, and stand unquoted in URLs and server settings.
_SOCKET_SAFE = re.compile(r"[\w/.-]{1,56}", re.ASCII)
_MEND = "pass another --data-dir"


def package_folder(package: str) -> Path:
    """Where a wheel keeps its binaries, found without importing its wrapper."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise StartupError(
            f"The package {package}, which holds an embedded server, is not installed. "
            "Set VOLT_DATABASE_URL and VOLT_REDIS_URL to use servers of your own."
        )
    return Path(spec.origin).parent


@contextmanager
def locked(folder: Path, *, refusal: str, patience: float = 0) -> Iterator[int]:
    """Lock a folder. The lock lasts while any process holds the descriptor that this yields."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    deadline = time.monotonic() + patience
    try:
        while not try_lock(descriptor):
            if time.monotonic() >= deadline:
                raise StartupError(refusal)
            time.sleep(0.05)
        yield descriptor
    finally:
        os.close(descriptor)


def try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def make_data_folder(data_dir: Path) -> None:
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise StartupError(
            f"The data folder {data_dir} cannot be made ({error.strerror}): {_MEND}."
        ) from error
    if not os.access(data_dir, os.R_OK | os.W_OK | os.X_OK):
        raise StartupError(f"The data folder {data_dir} is not writable by this user: {_MEND}.")


@contextmanager
def claimed(data_dir: Path) -> Iterator[None]:
    """Make the data folder if it is missing, and keep any other Volt out of it."""
    make_data_folder(data_dir)
    refusal = f"Another `volt serve` is using {data_dir}. Stop it, or {_MEND}."
    with locked(data_dir, refusal=refusal):
        yield


@contextmanager
def runtime_folder(account: Account | None = None) -> Iterator[Path]:
    """A private folder with a short path, for a socket. It goes even if we are killed.

    `account` may pass through it, but not write to it.
    """
    borrowed = account if account and account.is_borrowed else None
    folder = Path(tempfile.mkdtemp(prefix="volt-", dir=_temporary_root(borrowed)))
    # `read` returns when our end of the pipe closes, however that comes about.
    sweeper = ["/bin/sh", "-c", 'read -r _; command -p rm -rf -- "$0"', str(folder)]
    with (
        subprocess.Popen(sweeper, stdin=subprocess.PIPE, cwd="/", start_new_session=True),
        # systemd's cleaning of old temporary files spares a locked folder.
        locked(folder, refusal=f"{folder} is in use."),
    ):
        if borrowed:
            os.chown(folder, -1, borrowed.gid)
            folder.chmod(0o710)
        yield folder


def _temporary_root(borrowed: Account | None) -> str:
    for root in (tempfile.gettempdir(), "/tmp", "/var/tmp"):
        usable = _SOCKET_SAFE.fullmatch(root) and os.access(root, os.W_OK)
        if usable and (borrowed is None or borrowed.can_reach(Path(root))):
            return root
    raise StartupError(
        "There is no folder for the servers' sockets. Set TMPDIR to a writable folder with a "
        "short path of plain letters."
    )
