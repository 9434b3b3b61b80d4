"""Non-negative least squares, for a solution that is mostly positive. numba cannot call scipy's."""

from math import copysign, sqrt

import numpy as np

from aggswap.arrays import FloatArray, IntArray, kernel


@kernel
def triangulate(columns: FloatArray) -> FloatArray:
    """The upper triangle ``[R | target]``, by Householder's method. It overwrites ``columns``, the target last."""
    size = len(columns) - 1
    square = np.zeros((size, size + 1))
    mirror = np.zeros(columns.shape[1])
    for j in range(size):
        for i in range(len(mirror)):
            mirror[i] = columns[j, i] if i >= j else 0.0
        diagonal = -copysign(sqrt(_dot(mirror, mirror)), mirror[j])
        mirror[j] -= diagonal
        square[j, j] = diagonal
        scale = 1 / (diagonal * mirror[j]) if diagonal else 0.0
        for later in range(j + 1, size + 1):
            overlap = 0.0
            for i in range(len(mirror)):  # from zero, since loops that start elsewhere are not vectorised
                overlap += mirror[i] * columns[later, i]
            for i in range(len(mirror)):
                columns[later, i] += overlap * scale * mirror[i]
            square[j, later] = columns[later, j]
    return square


@kernel
def add_row(square: FloatArray, coefficients: FloatArray, target: float, weight: float) -> None:
    """Take one more equation into the triangle ``[R | target]``."""
    row = np.empty(len(square) + 1)
    for j in range(len(square)):
        row[j] = weight * coefficients[j]
    row[-1] = weight * target
    for j in range(len(square)):
        _rotate(square[j], row, j)


@kernel
def _dot(first: FloatArray, second: FloatArray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def non_negative_solution(square: FloatArray) -> FloatArray:
    """Lawson and Hanson's method, started with every unknown free. All NaN if it does not converge."""
    square = square.copy()
    size = len(square)
    order = np.arange(size)  # the free unknowns first. Their columns are kept triangular
    free = size
    solution = np.zeros(size)
    for _ in range(50 * size):
        trial = _solve_free(square, order, free)
        step = 1.0
        blocking = -1
        for place in range(free):
            j = order[place]
            if trial[j] <= 0 and solution[j] / (solution[j] - trial[j]) <= step:
                step = solution[j] / (solution[j] - trial[j])
                blocking = place
        for j in range(size):
            solution[j] += step * (trial[j] - solution[j])
        if blocking >= 0:
            free -= 1
            solution[order[blocking]] = 0.0
            for place in range(blocking, free):
                order[place], order[place + 1] = order[place + 1], order[place]
                _rotate(square[place], square[place + 1], order[place])
            continue
        best = _steepest(square, order, free)
        if best < 0:
            return trial
        order[free], order[best] = order[best], order[free]
        for row in range(size - 2, free - 1, -1):
            _rotate(square[row], square[row + 1], order[free])
        free += 1
    return np.full(size, np.nan)


@kernel
def _solve_free(square: FloatArray, order: IntArray, free: int) -> FloatArray:
    solution = np.zeros(len(square))
    for row in range(free - 1, -1, -1):
        solution[order[row]] = (square[row, -1] - _dot(solution, square[row])) / square[row, order[row]]
    return solution


@kernel
def _steepest(square: FloatArray, order: IntArray, free: int) -> int:
    """The place of the unknown at zero whose rise would help most, or -1 if none would."""
    best = -1
    steepest = 1e-12
    for place in range(free, len(square)):
        slope = 0.0
        for row in range(free, len(square)):
            slope += square[row, order[place]] * square[row, -1]
        if slope > steepest:
            best = place
            steepest = slope
    return best


@kernel
def _rotate(upper: FloatArray, lower: FloatArray, column: int) -> None:
    """A Givens rotation of two rows, which clears the lower one's entry in ``column``."""
    if lower[column] == 0:
        return
    length = sqrt(upper[column] ** 2 + lower[column] ** 2)
    cosine = upper[column] / length
    sine = lower[column] / length
    for j in range(len(upper)):
        upper[j], lower[j] = cosine * upper[j] + sine * lower[j], cosine * lower[j] - sine * upper[j]
    lower[column] = 0.0


@kernel
def eliminate(system: FloatArray) -> None:
    """Gauss-Jordan on a positive definite ``[matrix | target]``, which leaves the solution in the last column."""
    size = len(system)
    for pivot in range(size):
        for column in range(size, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(size):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(pivot, size + 1):
                system[row, column] -= factor * system[pivot, column]
