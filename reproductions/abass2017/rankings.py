"""Which of the thesis's rankings survive the corrections."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

# Best first, as the thesis's discussion puts them.
FIRST_ORDER_CLAIM = ("JL", "JR", "YS", "CLC", "MF")
SECOND_ORDER_CLAIM = ("DR1", "DR", "JSDR", "JS")
NOISY_SECOND_ORDER_CLAIM = ("DR", "JSDR", "JS", "DR1")

# Lower is better.
Scores = Mapping[str, float]
_TIE = 0.01


def claim_for(methods: Sequence[str], noisy: bool = False) -> list[str]:
    """Return the thesis's ranking of these methods."""
    second = NOISY_SECOND_ORDER_CLAIM if noisy else SECOND_ORDER_CLAIM
    return [method for method in FIRST_ORDER_CLAIM + second if method in methods]


def _beats(scores: Scores, winner: str, loser: str) -> bool:
    tied = math.isclose(scores[winner], scores[loser], rel_tol=_TIE)
    return scores[winner] < scores[loser] and not tied


def order(scores: Scores) -> str:
    """Return the methods from best to worst, with ties shown."""
    ranked = sorted(scores, key=lambda method: scores[method])
    text = ranked[0]
    for earlier, later in pairwise(ranked):
        text += f" {'>' if _beats(scores, earlier, later) else '='} {later}"
    return text


def survival(claim: Sequence[str], measure: str, as_run: Scores, corrected: Scores) -> str:
    """Say which pairs of a claimed ranking hold for the corrected methods."""
    pairs = list(combinations(claim, 2))
    lost = [
        f"{first} over {second}" for first, second in pairs if not _beats(corrected, first, second)
    ]
    outcome = (
        f"Pairings that survive: {len(pairs) - len(lost)} of {len(pairs)}. Lost: {', '.join(lost)}."
    )
    return (
        f"The thesis ranks {' > '.join(claim)}. By {measure}, the order as run is {order(as_run)}, "
        f"and corrected it is {order(corrected)}. "
        + (outcome if lost else "So its ranking survives.")
    )
