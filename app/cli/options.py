"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_PORT = 8000

Port = Annotated[
    int, typer.Option(min=0, max=65535, envvar="VOLT_PORT", help="HTTP port; 0 picks a free one.")
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Folder of the embedded database. Default: VOLT_DATA_DIR, or your user data folder."
    ),
]
