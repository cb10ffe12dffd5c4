"""Selection, crossover and mutation. A population is shaped (individuals, genes)."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Bits = NDArray[np.bool_]
Fitness = NDArray[np.float64]
Indices = NDArray[np.int64]


def tournament(fitness: Fitness, count: int, rng: Generator, size: int = 2) -> Indices:
    """`count` winners, each the fittest of `size` individuals drawn at random."""
    entrants = rng.integers(len(fitness), size=(count, size))
    return entrants[np.arange(count), fitness[entrants].argmax(axis=1)]


def uniform_crossover(
    mothers: np.ndarray, fathers: np.ndarray, rng: Generator, maternal: float = 0.5
) -> np.ndarray:
    """One child a couple, with each gene from either parent."""
    return np.where(rng.random(mothers.shape) < maternal, mothers, fathers)


def flip_bits(population: Bits, probability: float, rng: Generator) -> Bits:
    return population ^ (rng.random(population.shape) < probability)


def fittest(fitness: Fitness, count: int) -> Indices:
    """The best `count`, best first. Of equals, the earlier wins."""
    return np.argsort(-fitness, kind="stable")[:count]
