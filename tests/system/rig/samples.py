"""Recordings of a real EZT-570i, which are kept outside the repository."""

import os
from pathlib import Path

import pytest

from .process import ROOT


def sample(name):
    """The path of a recording, in $CHAMBERD_SAMPLES or beside the checkout. Skips if absent."""
    path = Path(os.environ.get("CHAMBERD_SAMPLES", ROOT.parent / "shared/samples")) / name
    if not path.exists():
        pytest.skip("the recordings of a real controller are absent; see CHAMBERD_SAMPLES")
    return path.resolve()
