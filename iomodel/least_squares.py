"""The linear algebra of small fits."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Matrix = Sequence[Sequence[float]]

# A pivot that is this small against the largest diagonal entry counts as zero.
_SINGULAR_SHARE = 1e-10


def dot(a: "Sequence[float]", b: "Sequence[float]") -> float:
    return sum(x * y for x, y in zip(a, b))


def solve(matrix: "Matrix", rhs: "Sequence[float]") -> "list[float]":
    """Solve a small linear system by Gauss-Jordan elimination. ValueError if it is singular."""
    size = len(rhs)
    rows = [list(row) + [value] for row, value in zip(matrix, rhs)]
    scale = max(abs(rows[i][i]) for i in range(size))
    for column in range(size):
        largest, best = max((abs(rows[i][column]), i) for i in range(column, size))
        if largest <= _SINGULAR_SHARE * scale:
            raise ValueError("the data do not vary enough to separate the terms")
        rows[column], rows[best] = rows[best], rows[column]
        pivot = rows[column]
        for row in rows:
            if row is not pivot:
                factor = row[column] / pivot[column]
                for j in range(column, size + 1):
                    row[j] -= factor * pivot[j]
    return [rows[i][size] / rows[i][i] for i in range(size)]


def inverse_diagonal(matrix: "Matrix") -> "list[float]":
    """The diagonal of the inverse. For normal equations, it scales the variances of the result."""
    diagonal = []
    for j in range(len(matrix)):
        unit = [0.0] * len(matrix)
        unit[j] = 1.0
        diagonal.append(solve(matrix, unit)[j])
    return diagonal


class _Column:
    """Values centred and scaled to length 1, which keeps normal equations sound in 32-bit floats."""

    def __init__(self, values: "Sequence[float]") -> None:
        self.mean = sum(values) / len(values)
        self.length = sqrt(sum((value - self.mean) ** 2 for value in values)) or 1.0
        self.scaled = [(value - self.mean) / self.length for value in values]


def linear_fit(rows: "list[list[float]]") -> "tuple[list[float], list[float], float, float]":
    """Fit the last column to a constant and the other columns, by ordinary least squares.

    Returns the coefficients with the constant first, their standard errors, R2 and sigma.
    """
    terms = [_Column(values) for values in zip(*rows)]
    target = terms.pop()
    normal = [[dot(a.scaled, b.scaled) for b in terms] for a in terms]
    weights = solve(normal, [dot(term.scaled, target.scaled) for term in terms])
    fitted = [dot(weights, row) for row in zip(*[term.scaled for term in terms])]
    unexplained = sum((value - fit) ** 2 for value, fit in zip(target.scaled, fitted))
    sigma = target.length * sqrt(unexplained / (len(rows) - len(terms) - 1))

    slopes = [weight * target.length / term.length for weight, term in zip(weights, terms)]
    constant = target.mean - dot(slopes, [term.mean for term in terms])
    centre = [term.mean / term.length for term in terms]
    errors = [sigma * sqrt(1 / len(rows) + dot(centre, solve(normal, centre)))]
    for term, variance in zip(terms, inverse_diagonal(normal)):
        errors.append(sigma * sqrt(variance) / term.length)
    return [constant] + slopes, errors, 1 - unexplained, sigma
