"""User-centric, from each user's counts by artist."""

from collections import defaultdict


def shares(listening: dict[str, dict[str, int]]) -> dict[str, float]:
    earned: dict[str, float] = defaultdict(float)
    for counts in listening.values():
        heard = sum(counts.values())
        for artist, streams in counts.items():
            earned[artist] += streams / heard
    return earned
