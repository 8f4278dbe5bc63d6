"""Redraw the tutorials' pictures with their own code: `python -m tests.e2e.docs.pictures`."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from tests.e2e.docs.examples import examples
from tests.support import ROOT

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for page in sorted(ROOT.glob("docs/tutorials/*.md")):
            exec("\n".join(each.code for each in examples(page) if each.language == "python"), {})
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, ROOT / "docs/images")
