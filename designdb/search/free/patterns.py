"""Regular arrangements: starts for packing, and the whole answer where n is too large for it."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from designdb.core.arrays import Floats
from designdb.search import interleaved
from designdb.search.free import faulted

Shape = tuple[int, ...]


def chequerboards(n: int, d: int, periodic: bool, rng: np.random.Generator) -> list[Shape]:
    """Shapes of grids whose even nodes number n - 2 or more, the widest spaced first.

    Those nodes are hexagonal rows in 2-D, the face-centred cubic lattice in 3-D, and D_d beyond.
    """
    step = 2 if periodic else 1  # round the torus, only an even side alternates
    shapes = set()
    for attempt, spread in enumerate(np.linspace(0, 0.5 if d == 2 else 0.25, max(2, 1200 // d))):
        wanted = 2.0 * (n - attempt % 3) - 0.999
        sides = []
        for left in range(d, 0, -1):
            ideal = max(1.0, wanted) ** (1 / left) / step
            drawn = round(ideal * math.exp(spread * rng.normal())) if left > 1 else math.ceil(ideal)
            sides.append(max(1, step * drawn) if wanted > 1 else 1)
            wanted /= sides[-1]
        shapes.add(tuple(sorted(sides, reverse=True)))
    usable = sorted(shape for shape in shapes if even_nodes(shape) >= max(2, n - 2))
    return sorted(usable, key=lambda shape: (-spacing(shape, periodic), even_nodes(shape)))


def even_nodes(shape: Shape) -> int:
    return (math.prod(shape) + 1) // 2


def spacing(shape: Shape, periodic: bool) -> float:
    """Even nodes are two steps apart along the finest axis, or one along each of the two finest."""
    steps = [1 / (side if periodic else side - 1) if side > 1 else math.inf for side in shape[:2]]
    return min(2 * steps[0] if shape[0] > 2 else math.inf, math.hypot(*steps))


def chequerboard(shape: Shape, periodic: bool) -> Floats:
    sides = np.array(shape)
    strides = np.cumprod(sides) // sides
    nodes = np.arange(math.prod(shape))[:, None] // strides % sides
    return nodes[nodes.sum(axis=1) % 2 == 0] / (sides if periodic else np.maximum(sides - 1, 1))


def corner_code(n: int, d: int, tries: int, rng: np.random.Generator) -> Floats:
    """n <= 2^d corners of the cube: the best of some linear codes with the fewest equal columns.

    With d a multiple of 2^k - 1 and n = 2^k, that is the simplex code, which is optimal.
    """
    bits = (n - 1).bit_length()
    messages = np.arange(2**bits)[:, None]

    def draw(odd: bool) -> NDArray[np.uint8]:
        # Masks of odd weight alone give the extended Hamming and Reed-Muller codes.
        masks = rng.permutation(np.arange(1, 2**bits))
        masks = masks[np.bitwise_count(masks) % 2 >= odd]
        # The unit masks come first, so that no two words are the same.
        masks = np.resize(masks[np.argsort(np.bitwise_count(masks) > 1, kind="stable")], d)
        return np.bitwise_count(messages & masks) % 2

    codes = (draw(attempt % 2 == 1) for attempt in range(tries))
    return max(codes, key=lambda words: words[1:].sum(axis=1).min())[:n].astype(np.float64)


def rank_one_lattice(n: int, d: int, tries: int, rng: np.random.Generator) -> Floats:
    """The best separated on the torus of some lattices i g / n mod 1, with random generators g."""
    generators = rng.integers(1, max(n, 2), size=(tries, d))
    generators[::2, 0] = 1
    multiples = np.arange(1, n // 2 + 1)[:, None]
    shortest = np.empty(tries)
    batch = max(1, 1_000_000 // (n * d))
    for first in range(0, tries, batch):
        residues = generators[first : first + batch, None] * multiples % n
        squares = (np.minimum(residues, n - residues) ** 2).sum(axis=2)
        shortest[first : first + batch] = squares.min(axis=1)
    return np.arange(n)[:, None] * generators[shortest.argmax()] % n / n


def symmetric(n: int, d: int, rng: np.random.Generator) -> Floats:
    """At least n random points that one random symmetry of the cube maps onto themselves.

    Descent keeps a symmetry, and so searches a far smaller space that holds many good packings.
    """
    axes, signs = np.arange(d), rng.choice([-1.0, 1.0], size=d)
    turned = rng.permutation(d)[:4]  # no more, lest the orbits be long
    axes[turned] = rng.permutation(turned)

    def images(points: Floats) -> Iterator[Floats]:
        image = points
        while True:
            yield image
            image = image[:, axes] * signs
            if (image == points).all():
                return

    orbits = np.stack(list(images(rng.random((n, d)) - 0.5)), axis=1)
    order = orbits.shape[1]
    periods = [period for period in range(1, order) if order % period == 0] or [1]
    on_axes = rng.random() * 0.6
    chosen: list[Floats] = []
    for orbit in orbits:
        if n - len(chosen) < order or rng.random() < on_axes:
            # Averaging puts a point on a mirror or an axis, where its orbit is shorter.
            shorter = orbit.reshape(-1, periods[rng.integers(len(periods))], d).mean(axis=0)
            orbit = shorter if np.abs(shorter).max() > 1e-9 else orbit
        chosen.extend(orbit)
        if len(chosen) >= n:
            break
    return np.array(chosen) + 0.5


def constructions(
    n: int, d: int, periodic: bool, shapes: list[Shape], rng: np.random.Generator
) -> Iterator[tuple[str, Floats]]:
    """The best n points that each family offers without any descent."""
    tries = min(400, max(2, 20_000_000 // (n * d)))
    if n <= 2**d:
        yield "binary code", corner_code(n, d, min(tries, 100), rng) / (2 if periodic else 1)
    if n > 2 ** (d - 1):
        shape = next(shape for shape in shapes if even_nodes(shape) >= n)
        yield "chequerboard", rng.permutation(chequerboard(shape, periodic))[:n]
    if not periodic and d == 3:
        for points in [points for points in faulted.packings(n) if len(points) >= n][:1]:
            yield "faulted crystal", rng.permutation(points)[:n]
    # Up to 3-D the chequerboards are nearly always the best of these.
    if not periodic and 4 <= d <= interleaved.MOST_DIMENSIONS:
        yield "interleaved lattice", rng.permutation(interleaved.best_packing(n, d))[:n]
    if periodic:
        yield "rank-1 lattice", rank_one_lattice(n, d, tries, rng)


def random_start(
    n: int, d: int, periodic: bool, shapes: list[Shape], rng: np.random.Generator
) -> tuple[str, Floats]:
    """About n points. Where there are more, the surplus becomes vacancies."""
    kind = rng.random()
    if kind < 0.35 and n <= 2 ** (d - 1):
        return "binary code", corner_code(n, d, 2, rng) / (2 if periodic else 1)
    if kind < 0.15 and d == 3 and not periodic and (crystals := faulted.packings(n)):
        points = crystals[rng.integers(len(crystals))]
        return "faulted crystal", rng.normal(points, 0.1 * rng.random() * n ** (-1 / 3))
    if kind < 0.35:
        shape = shapes[int(min(len(shapes), 12) * rng.random() ** 1.5)]
        return "chequerboard", rng.normal(
            chequerboard(shape, periodic), 0.1 * rng.random() * spacing(shape, periodic)
        )
    if kind < 0.55:
        lattice = rank_one_lattice(n + int(rng.integers(3 + n // 20)), d, 20, rng)
        return "rank-1 lattice", (lattice + rng.random(d)) % 1
    if kind < 0.95:
        return "symmetric", symmetric(n, d, rng)
    return "random", rng.random((n, d))
