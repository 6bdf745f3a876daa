"""Algebra on matrices too small to repay a BLAS call, and sums over one block."""

import numpy as np

from sysid_core.arrays import Floats
from sysid_core.kernels.compiler import kernel, reduction


@kernel
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """out = left @ right"""
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def solve(matrix: Floats, target: Floats, solution: Floats) -> bool:
    """Solve a square system by scaled, pivoted elimination; return whether that succeeded."""
    size = target.size
    rows = np.empty((size, size + 1))
    column_scale = np.zeros(size)
    for i in range(size):
        # A diagonal entry carries the units of both its instrument and its regressor.
        column_scale[i] = 1.0 / np.sqrt(abs(matrix[i, i])) if matrix[i, i] != 0.0 else 1.0
    for i in range(size):
        largest = 0.0
        for j in range(size):
            largest = max(largest, abs(matrix[i, j] * column_scale[j]))
        for j in range(size):
            rows[i, j] = matrix[i, j] * column_scale[j] / largest
        rows[i, size] = target[i] / largest
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(rows[i, k]) > abs(rows[pivot, k]):
                pivot = i
        if not abs(rows[pivot, k]) > 0.0:
            return False
        for j in range(k, size + 1):
            rows[k, j], rows[pivot, j] = rows[pivot, j], rows[k, j]
        for i in range(k + 1, size):
            factor = rows[i, k] / rows[k, k]
            for j in range(k, size + 1):
                rows[i, j] -= factor * rows[k, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            rows[i, size] -= rows[i, j] * rows[j, size]
        rows[i, size] /= rows[i, i]
        solution[i] = rows[i, size] * column_scale[i]
        if not np.isfinite(solution[i]):
            return False
    return True


@reduction
def add_products(
    left: Floats, left_rows: int, right: Floats, right_rows: int, count: int, sums: Floats
) -> None:
    """sums += left @ right.T over the leading rows and the first `count` columns.

    Rows of `right` are taken four at a time, so it and `sums` must be padded to a multiple of four.
    """
    for i in range(left_rows):
        for group in range((right_rows + 3) // 4):
            j = 4 * group
            first = second = third = fourth = 0.0
            for k in range(count):
                value = left[i, k]
                first += value * right[j, k]
                second += value * right[j + 1, k]
                third += value * right[j + 2, k]
                fourth += value * right[j + 3, k]
            sums[i, j] += first
            sums[i, j + 1] += second
            sums[i, j + 2] += third
            sums[i, j + 3] += fourth


@reduction
def deviation_sums(values: Floats, level: float) -> tuple[float, float]:
    """Return the sum of values - level, and the sum of its squares."""
    total = squares = 0.0
    for k in range(values.size):
        deviation = values[k] - level
        total += deviation
        squares += deviation * deviation
    return total, squares


@kernel
def count_up_to(ordered: Floats, limit: float) -> int:
    """Return how many of the ascending values are at most `limit`."""
    low, high = 0, ordered.size
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low
