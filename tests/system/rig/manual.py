"""The manual's pages, and their examples run as they are printed."""

import os
import re
import subprocess
import textwrap
from pathlib import Path

from .chamberctl import TIMEOUT, environment
from .process import ROOT, program

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language="sh"):
    """The fenced blocks of a page such as "docs/scada.md", those in lists too."""
    blocks = re.findall(f"^ *```{language}\n(.*?)^ *```", (ROOT / page).read_text("utf-8"),
                        re.MULTILINE | re.DOTALL)
    return [textwrap.dedent(block) for block in blocks]


def moved(text, places):
    """`places` has the test's own port, device or path for each that the page names."""
    printed = "|".join(map(re.escape, places))
    text = re.sub(printed, lambda match: str(places[match[0]]), text)
    assert not re.search(r"/dev/tty|/etc/|/var/lib|sudo|:1883\b|:8570\b|\b1502\b", text)
    return text


def run_script(script, folder, places):
    path = f"{Path(program('chamberctl')).parent}:{os.environ['PATH']}"
    run = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", moved(script, places)], cwd=folder,
                         text=True, env=environment(PATH=path), capture_output=True,
                         timeout=2 * TIMEOUT)
    assert run.returncode == 0, run.stdout + run.stderr
    return run
