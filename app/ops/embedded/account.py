"""The user that Postgres runs as, since it refuses root."""

import os
import pwd
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.ops.embedded.errors import StartupError


@dataclass(frozen=True)
class Account:
    uid: int
    gid: int

    @property
    def is_borrowed(self) -> bool:
        return self.uid != os.geteuid()

    @property
    def popen_options(self) -> dict[str, Any]:
        return {"user": self.uid, "group": self.gid, "extra_groups": []} if self.is_borrowed else {}

    def can_reach(self, path: Path) -> bool:
        """Whether this user may enter the folder or run the file, as the kernel sees it."""
        check = ["/bin/sh", "-c", 'test -x "$0"', str(path)]
        return subprocess.run(check, cwd="/", env={}, **self.popen_options).returncode == 0

    def make_private_folder(self, path: Path) -> None:
        path.mkdir(mode=0o700)
        if self.is_borrowed:
            os.chown(path, self.uid, self.gid, follow_symlinks=False)


def account_for(cluster: Path) -> Account:
    """Ourselves; or, for root, the owner of the database folder, which starts as `nobody`."""
    owner = cluster.stat() if cluster.exists() else None
    if os.geteuid() != 0:
        if owner and owner.st_uid != os.geteuid():
            raise StartupError(
                f"{cluster} belongs to another user. Run Volt as the user who made it, "
                "or pass another --data-dir."
            )
        return Account(os.geteuid(), os.getegid())
    if sys.platform != "linux":
        raise StartupError("Postgres refuses to run as root. Run Volt as an ordinary user.")
    if owner and owner.st_uid != 0:
        return Account(owner.st_uid, owner.st_gid)
    try:
        nobody = pwd.getpwnam("nobody")
    except KeyError:
        raise StartupError(
            "Postgres refuses to run as root, and there is no user 'nobody' to run it as. "
            "Run Volt as an ordinary user."
        ) from None
    if owner:
        raise StartupError(
            f"{cluster} belongs to root, and Postgres refuses to run as root. "
            f"Hand it back with: chown -R {nobody.pw_uid}:{nobody.pw_gid} '{cluster}'"
        )
    return Account(nobody.pw_uid, nobody.pw_gid)
