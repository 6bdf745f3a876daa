"""Where a noisy result may fall when its experiment is repeated."""

from collections.abc import Callable

import numpy as np

from reproductions.declarations import Computed
from sysid_core.arrays import Floats

# The sources all report statistics of this many runs.
RUNS = 100
_REPEATS = 2000


def band(results: Floats) -> Computed:
    """Return the median and central 99% of repeated results; failures, as NaN, are counted."""
    failed = int(np.isnan(results).sum())
    note = f"{failed} of {results.size} repeats gave no result and are left out" if failed else ""
    if failed == results.size:
        return Computed(np.nan, note=note)
    low, median, high = np.nanquantile(results, [0.005, 0.5, 0.995]).tolist()
    return Computed(median, low, high, note)


def resampled(pool: Floats, rng: np.random.Generator, repeats: int = _REPEATS) -> Floats:
    """Return repeats of a 100-run experiment, along axis 0, drawn from a large pool of runs."""
    return pool[rng.integers(len(pool), size=(repeats, RUNS))]


def band_of(
    statistic: Callable[[Floats], Floats], pool: Floats, rng: np.random.Generator
) -> Computed:
    """Return the band of a statistic over axis 1 of 100 runs; failed runs, as NaN, are counted."""
    usable = pool[~np.isnan(pool)]
    failed = pool.size - usable.size
    if not usable.size:
        return Computed(np.nan, note=f"none of {pool.size} runs gave a result")
    note = f"{failed} of {pool.size} runs gave no result and are left out" if failed else ""
    return band(statistic(resampled(usable, rng)))._replace(note=note)


def means(experiments: Floats) -> Floats:
    """Return each experiment's mean."""
    return np.asarray(experiments.mean(axis=1))


def deviations(experiments: Floats) -> Floats:
    """Return each experiment's sample standard deviation."""
    return np.asarray(experiments.std(axis=1, ddof=1))


def mean_and_spread(values: Floats) -> str:
    """Return "mean (standard deviation)" of the runs that gave a result."""
    return f"{np.nanmean(values):.4f} ({np.nanstd(values, ddof=1):.2g})"
