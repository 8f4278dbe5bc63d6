"""Find a page's examples, and run them. docs/developing.md says how to write one."""

import json
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PYTHON, SHELL = ("python", "py"), ("sh", "bash", "shell")
NOT_RUN = re.compile(r"# Not run by the tests: \S")
USUAL_ADDRESS = re.compile(r"(localhost|127\.0\.0\.1):8000")

CURL = re.compile(r"\bcurl\s")
RUNNABLE = re.compile(r"""(export )?\w+=("?\$\(curl\s|[^`(\s]*\s*(\w+=|#|$))|curl\s""")
# Whatever host an example names, curl connects to the test's own server.
PRELUDE = """
set -aeuo pipefail
curl() {
    command curl -q -sS --fail-with-body --noproxy '*' --connect-to "::$TEST_ADDRESS" "$@" |
        tee -p "$TEST_REPLY"
}
"""


@dataclass(frozen=True)
class Example:
    page: Path
    line: int
    language: str
    code: str


def pages():
    """Those with something to run."""
    return [page for page in PAGES if examples(page)]


def examples(page):
    blocks = (token for token in MarkdownIt().parse(page.read_text()) if token.type == "fence")
    found = (Example(page, b.map[0] + 1, b.info.partition(" ")[0], b.content) for b in blocks)
    return [
        each
        for each in found
        if (each.language in PYTHON or (each.language in SHELL and CURL.search(each.code)))
        and not NOT_RUN.match(each.code)
    ]


def commands(script):
    """Each whole command, which may span lines."""
    pending = ""
    for line in script.splitlines():
        pending += line
        try:
            words = shlex.split(pending, comments=True)
        except ValueError:  # An open quote, or a backslash at the end.
            words = None
        if words is None or words[-1:] in (["|"], ["&&"]):
            pending += "\n"
            continue
        if words:
            yield pending.strip(), words
        pending = ""
    assert not pending, f"This command does not end: {pending}"


class Reader:
    """Follows one page from the top, in the working directory, against the service of `http`."""

    def __init__(self, http, ids):
        self.http, self.names = http, {"__name__": "example"}
        self.address = http.base_url.netloc.decode()
        url = f"http://{self.address}"
        self.variables = {"PATH": os.environ["PATH"], "VOLT": url, "VOLT_URL": url, **ids}

    def follow(self, page):
        for example in examples(page):
            if example.language in PYTHON:
                # The padding gives a traceback the page's own line numbers.
                code = "\n" * example.line + USUAL_ADDRESS.sub(self.address, example.code)
                exec(compile(code, page, "exec"), self.names)
                continue
            for command, words in commands(example.code):
                place = f"{page.name}:{example.line}: {command}"
                if RUNNABLE.match(command):
                    self._take_ids(self._run(command, place), place)
                else:
                    assert not any("curl" in word for word in words), f"Cannot run {place}"
        return self.names

    def _run(self, command, place):
        reply, kept = Path(".reply").absolute(), Path(".variables").absolute()
        reply.write_bytes(b"")
        script = f"{PRELUDE}\n{command}\nenv -0 > {shlex.quote(str(kept))}"
        environment = self.variables | {"TEST_ADDRESS": self.address, "TEST_REPLY": str(reply)}
        done = subprocess.run(
            ["bash", "-c", script],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=120,
        )
        assert done.returncode == 0, f"{place}\n{done.stderr!r}\n{reply.read_bytes()[:2000]!r}"
        pairs = (entry.partition("=") for entry in kept.read_text().split("\0"))
        self.variables = {name: value for name, _, value in pairs if name.isidentifier()}
        return reply.read_bytes()

    def _take_ids(self, reply, place):
        """As a reader would: copy the ids of an accepted request, and see that its job succeeds."""
        try:
            accepted = dict(json.loads(reply))
        except (ValueError, TypeError):
            return
        if "job_id" not in accepted or "status" in accepted:
            return
        self.variables |= {name.upper(): str(value) for name, value in accepted.items()}
        job = {"status": "queued"}
        for _ in range(5):
            if job["status"] in ("queued", "running"):
                job = self.http.get(f"/jobs/{accepted['job_id']}?wait=60").json()
        assert job["status"] == "succeeded", f"{place}\n{job}"
