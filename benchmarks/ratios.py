"""Print each case's speed as a ratio to its baseline: `python -m benchmarks.ratios [NAME ...]`."""

import statistics
import sys
import timeit
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cases import CASES

_ROUNDS, _ROUND_SECONDS = 15, 0.05


def _timer(call: Callable[[], object]) -> Callable[[], float]:
    calls = max(1, int(_ROUND_SECONDS / timeit.timeit(call, number=1)))
    return lambda: timeit.timeit(call, number=calls) / calls


def main(names: list[str]) -> None:
    """Alternate the two sides of each case, so that a busy machine slows both alike."""
    # Freeing one large array stops glibc from unmapping every NumPy temporary, which would
    # otherwise charge the baselines for page faults that a long-running program does not pay.
    np.ones(4_000_000).sum()
    print(f"{'case':28}{'ours, ms':>10}{'baseline, ms':>14}{'ratio':>8}{'aim':>6}{'differ by':>11}")
    for name in names or CASES:
        build, aim = CASES[name]
        pair = build()
        difference = pair.difference()
        if not difference <= pair.tolerance:
            sys.exit(f"{name}: the answers differ by {difference:.1e}")
        with threadpool_limits(1):
            timers = _timer(pair.ours), _timer(pair.baseline)
            rounds = [[timer() for timer in timers]]
            count = min(_ROUNDS, max(3, int(3 / sum(rounds[0]))))
            rounds += [[timer() for timer in timers] for _ in range(count - 1)]
        ours, baseline = (1e3 * statistics.median(side) for side in zip(*rounds, strict=True))
        print(
            f"{name:28}{ours:10.3f}{baseline:14.3f}{baseline / ours:8.1f}{aim:6}{difference:11.0e}"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
