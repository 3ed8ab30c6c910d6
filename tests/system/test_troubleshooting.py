"""People search docs/troubleshooting.md for the words of a log line, so these must be real."""

import re

from rig.process import ROOT


def test_every_log_line_that_it_quotes_is_in_the_source():
    source = "".join(path.read_text() for path in (ROOT / "gateway").rglob("*.c"))
    source = re.sub(r'"\s+"', "", source)  # a literal that goes on in the next line
    page = (ROOT / "docs/troubleshooting.md").read_text()
    tables = re.findall(r"^\| (?:Log|It got|Sign) \|.*?\n\n", page, re.MULTILINE | re.DOTALL)
    first_cells = re.findall(r"^\| ([^|]+)", "".join(tables), re.MULTILINE)
    quotes = re.findall(r"`([^`]+)`", "".join(first_cells))

    assert len(quotes) > 30
    assert [quote for quote in quotes if quote not in source] == []
