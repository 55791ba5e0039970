"""The reference material beside the checkout, which not every machine has."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def songs(folder="*"):
    return sorted(SHARED.glob(f"songs/{folder}/*.mid"))


def game_songs():
    """Those for the MT-32."""
    return sorted(SHARED.glob("mt32/songs/*.mid"))
