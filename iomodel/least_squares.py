"""Linear algebra for fitting. Watching a plant needs none of it, so it is loaded on first use."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def dot(a: "Sequence[float]", b: "Sequence[float]") -> float:
    return sum(x * y for x, y in zip(a, b))


def solve(matrix: "Sequence[Sequence[float]]", rhs: "Sequence[float]") -> "list[float]":
    """Solve a small linear system by Gauss-Jordan elimination. ValueError if it is singular."""
    n = len(rhs)
    rows = [list(matrix[i]) + [rhs[i]] for i in range(n)]
    scale = max(abs(rows[i][i]) for i in range(n))
    for column in range(n):
        best = max((abs(rows[r][column]), r) for r in range(column, n))[1]
        rows[column], rows[best] = rows[best], rows[column]
        pivot = rows[column]
        if abs(pivot[column]) <= 1e-10 * scale:
            raise ValueError("the data do not vary enough to separate the terms")
        for row in rows:
            if row is not pivot:
                factor = row[column] / pivot[column]
                for j in range(column, n + 1):
                    row[j] -= factor * pivot[j]
    return [rows[i][n] / rows[i][i] for i in range(n)]


def linear_fit(rows: "list[list[float]]") -> "tuple[list[float], list[float], float, float]":
    """The last column on a constant and the others: coefficients, their errors, R2 and sigma."""
    n, size = len(rows), len(rows[0]) - 1
    # Centred and scaled columns keep the normal equations sound in 32-bit floats.
    means = [sum(row[j] for row in rows) / n for j in range(size + 1)]
    norms = [sqrt(sum((row[j] - means[j]) ** 2 for row in rows)) or 1.0 for j in range(size + 1)]
    rows = [[(row[j] - means[j]) / norms[j] for j in range(size + 1)] for row in rows]
    normal = [[sum(row[i] * row[j] for row in rows) for j in range(size)] for i in range(size)]
    scaled = solve(normal, [sum(row[i] * row[size] for row in rows) for i in range(size)])
    unexplained = sum((row[size] - sum(b * x for b, x in zip(scaled, row))) ** 2 for row in rows)
    sigma = norms[size] * sqrt(unexplained / (n - size - 1))
    slopes = [scaled[j] * norms[size] / norms[j] for j in range(size)]
    centre = [means[j] / norms[j] for j in range(size)]
    errors = [sigma * sqrt(1 / n + sum(a * b for a, b in zip(centre, solve(normal, centre))))]
    for j in range(size):
        unit = [1.0 if i == j else 0.0 for i in range(size)]
        errors.append(sigma * sqrt(solve(normal, unit)[j]) / norms[j])
    coefficients = [means[size] - sum(a * m for a, m in zip(slopes, means))] + slopes
    return coefficients, errors, 1 - unexplained, sigma
