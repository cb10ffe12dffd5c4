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


def flip_bits(population: Bits, probability: float | Fitness, rng: Generator) -> Bits:
    return population ^ (rng.random(population.shape) < probability)


def fittest(fitness: Fitness, count: int) -> Indices:
    """The best `count`, best first. Of equals, the earlier wins."""
    return np.argsort(-fitness, kind="stable")[:count]


def roulette(fitness: Fitness, count: int, rng: Generator) -> Indices:
    """Chances in proportion to how far each lies above the worst."""
    weights = fitness - fitness.min()
    edges = np.cumsum(weights if weights.any() else weights + 1)
    return np.searchsorted(edges, rng.random(count) * edges[-1], "right")


def rank_roulette(fitness: Fitness, count: int, rng: Generator) -> Indices:
    return roulette(np.argsort(np.argsort(fitness, kind="stable")).astype(float), count, rng)


def soft_tournament(fitness: Fitness, count: int, rng: Generator, pressure: float) -> Indices:
    """Of two drawn at random, the fitter wins with the probability `pressure`."""
    one, other = rng.integers(len(fitness), size=(2, count))
    return np.where((fitness[one] >= fitness[other]) == (rng.random(count) < pressure), one, other)


def point_crossover(
    mothers: np.ndarray, fathers: np.ndarray, rng: Generator, points: int = 1
) -> np.ndarray:
    """The child starts as its mother, and changes parent at each point."""
    cuts = rng.integers(1, max(mothers.shape[1], 2), size=(points, len(mothers), 1))
    return np.where((np.arange(mothers.shape[1]) >= cuts).sum(axis=0) % 2, fathers, mothers)


def heuristic_crossover(
    better: np.ndarray, worse: np.ndarray, rng: Generator, tries: int = 3
) -> np.ndarray:
    """A step past the better parent, for genes from 0 to 1. If no try stays within, that parent."""
    children = better.copy()
    for _ in range(tries):
        tried = better + rng.random((len(better), 1)) * (better - worse)
        is_within = ((tried >= 0) & (tried <= 1)).all(axis=1)
        children[is_within] = tried[is_within]
    return children
