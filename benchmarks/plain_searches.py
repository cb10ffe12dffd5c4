"""Searches as a lab would write them with DEAP. Each stops after so many evaluations."""

import random
from collections.abc import Callable

import numpy as np
from deap import algorithms, base, creator, tools

creator.create("Merit", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.Merit)

Fitness = Callable[[np.ndarray], float]


def genetic(
    fitness: Fitness, starters: np.ndarray, evaluations: int, mutation: float, population: int = 0
) -> np.ndarray:
    """Bits or, if the starters are not boolean, genes from 0 to 1. The best always survive."""
    random.seed(0)
    toolbox, size = base.Toolbox(), population or len(starters)
    if starters.dtype == bool:
        toolbox.register("mate", tools.cxUniform, indpb=0.5)
        toolbox.register("mutate", tools.mutFlipBit, indpb=mutation)
    else:
        toolbox.register("mate", tools.cxTwoPoint)
        toolbox.register("mutate", tools.mutPolynomialBounded, eta=1, low=0, up=1, indpb=mutation)
    parents, fresh = [], [creator.Individual(row.tolist()) for row in starters]
    while evaluations > 0:
        for individual in (fresh := fresh[:evaluations]):
            individual.fitness.values = (fitness(np.array(individual)),)
        evaluations -= len(fresh)
        parents = tools.selBest(parents + fresh, size)
        fresh = algorithms.varAnd(tools.selTournament(parents, size, 2), toolbox, 0.8, 1.0)
    return np.array(parents[0])


def differential(fitness: Fitness, items: int, size: int, evaluations: int) -> np.ndarray:
    """DE/rand/1/bin over keys, whose largest are the subset."""
    random.seed(0)

    def subset(keys: list[float]) -> np.ndarray:
        return np.sort(np.argsort(keys)[-size:])

    def judged(keys: list[float]) -> list:
        individual = creator.Individual(keys)
        individual.fitness.values = (fitness(subset(keys)),)
        return individual

    population = [judged([random.random() for _ in range(items)]) for _ in range(30)]
    for trial in range(evaluations - len(population)):
        a, b, c = tools.selRandom(population, 3)
        own = population[trial % len(population)]
        keys = [
            a[n] + 0.5 * (b[n] - c[n]) if random.random() < 0.5 else own[n] for n in range(items)
        ]
        if (rival := judged(keys)).fitness >= own.fitness:
            population[trial % len(population)] = rival
    return subset(tools.selBest(population, 1)[0])
