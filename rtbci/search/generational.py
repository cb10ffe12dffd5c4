"""Genetic algorithms that replace the whole population, but for its best, in each generation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rtbci.search import operators
from rtbci.search.operators import Fitness
from rtbci.search.result import SearchResult, Watcher, unwatched

CROSSOVERS = ("two-point", "heuristic", "uniform")


@dataclass(frozen=True, kw_only=True)
class GenerationalGa(ABC):
    generations: int
    patience: float = np.inf  # generations that may pass with no gain
    enough: float = np.inf  # a fitness at which to stop

    @abstractmethod
    def children(self, population: np.ndarray, fitness: Fitness, rng: Generator) -> np.ndarray: ...

    def maximise(
        self,
        evaluate: Callable[[np.ndarray], Fitness],
        population: np.ndarray,
        rng: Generator,
        watch: Watcher = unwatched,
    ) -> SearchResult:
        """`evaluate` takes a whole population."""
        history: list[float] = []
        while True:
            fitness = evaluate(population)
            best = population[fitness.argmax()]
            history.append(float(fitness.max()))
            watch(len(history) / self.generations, history[-1])
            unchanged = len(history) - 1 - history.index(history[-1])
            is_over = len(history) >= self.generations or unchanged >= self.patience
            if is_over or history[-1] >= self.enough:
                return SearchResult(best, history[-1], len(history) * len(fitness), tuple(history))
            population = self.children(population, fitness, rng)
            population[0] = best


@dataclass(frozen=True, kw_only=True)
class StandardGa(GenerationalGa):
    """Bits, by roulette, with fixed chances of crossover and of each bit's mutation."""

    cross: Callable[[np.ndarray, np.ndarray, Generator], np.ndarray]
    crossover: float
    mutation: float

    def children(self, population: np.ndarray, fitness: Fitness, rng: Generator) -> np.ndarray:
        parents = population[operators.roulette(fitness, 2 * len(fitness), rng)]
        mothers, fathers = parents[::2], parents[1::2]
        crossed = _sometimes(self.cross(mothers, fathers, rng), mothers, self.crossover, rng)
        return operators.flip_bits(crossed, self.mutation, rng)


@dataclass(frozen=True, kw_only=True)
class AdaptiveGa(GenerationalGa):
    """Bits. The nearer a couple's better parent is to the best, the less the child is changed."""

    pressure: float = 0.8
    k1: float = 0.5
    k2: float = 0.3
    least_mutation: float = 0.01

    def chances(self, parent: Fitness, fitness: Fitness) -> tuple[Fitness, Fitness]:
        """Of crossover and of each bit's mutation. Below the mean fitness they are k1 and k2."""
        spread = fitness.max() - fitness.mean()
        lag = (fitness.max() - parent) / spread if spread > 1e-12 else np.ones(len(parent))
        return self.k1 * lag.clip(max=1), (self.k2 * lag.clip(max=1)).clip(self.least_mutation)

    def children(self, population: np.ndarray, fitness: Fitness, rng: Generator) -> np.ndarray:
        couples = operators.soft_tournament(fitness, 2 * len(fitness), rng, self.pressure)
        better, worse = _in_order(couples, fitness)
        crossover, mutation = self.chances(fitness[better], fitness)
        crossed = operators.point_crossover(population[better], population[worse], rng)
        crossed = _sometimes(crossed, population[better], crossover, rng)
        return operators.flip_bits(crossed, mutation[:, np.newaxis], rng)


@dataclass(frozen=True, kw_only=True)
class RealGa(GenerationalGa):
    """Genes from 0 to 1, by rank roulette. A gene that mutates is drawn anew."""

    cross: str
    crossover: float = 0.9
    mutation: float = 0.01

    def children(self, population: np.ndarray, fitness: Fitness, rng: Generator) -> np.ndarray:
        couples = operators.rank_roulette(fitness, 2 * len(fitness), rng)
        better, worse = (population[each] for each in _in_order(couples, fitness))
        if self.cross == "heuristic":
            crossed = operators.heuristic_crossover(better, worse, rng)
        elif self.cross == "uniform":
            crossed = operators.uniform_crossover(better, worse, rng)
        else:
            crossed = operators.point_crossover(better, worse, rng, points=2)
        crossed = _sometimes(crossed, better, self.crossover, rng)
        return np.where(
            rng.random(crossed.shape) < self.mutation, rng.random(crossed.shape), crossed
        )


def _in_order(couples: operators.Indices, fitness: Fitness) -> tuple[np.ndarray, np.ndarray]:
    one, other = couples[::2], couples[1::2]
    is_better = fitness[one] >= fitness[other]
    return np.where(is_better, one, other), np.where(is_better, other, one)


def _sometimes(
    changed: np.ndarray, unchanged: np.ndarray, chance: float | Fitness, rng: Generator
) -> np.ndarray:
    return np.where((rng.random(len(changed)) < chance)[:, np.newaxis], changed, unchanged)
