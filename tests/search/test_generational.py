import numpy as np
import pytest

from rtbci.search import operators
from rtbci.search.generational import CROSSOVERS, AdaptiveGa, RealGa, StandardGa

STANDARD = StandardGa(generations=80, cross=operators.point_crossover, crossover=0.8, mutation=0.02)


@pytest.mark.parametrize("ga", [STANDARD, AdaptiveGa(generations=80)])
def test_a_ga_over_bits_finds_a_pattern_and_never_loses_its_best(ga):
    rng, goal = np.random.default_rng(0), np.arange(30) % 3 == 0
    result = ga.maximise(lambda bits: (bits == goal).sum(axis=1), rng.random((60, 30)) < 0.5, rng)
    assert (result.best == goal).all()
    assert list(result.history) == sorted(result.history)


@pytest.mark.parametrize("cross", CROSSOVERS)
def test_each_crossover_of_real_genes_closes_in_and_keeps_within_bounds(cross):
    def nearness(population):
        assert ((population >= 0) & (population <= 1)).all()
        return -np.abs(population - 0.9).max(axis=1)

    rng = np.random.default_rng(0)
    ga = RealGa(generations=150, cross=cross)
    assert ga.maximise(nearness, rng.random((20, 4)), rng).fitness > -0.1


def test_adaptive_chances_fall_towards_the_best_and_survive_equal_fitness():
    ga, fitness = AdaptiveGa(generations=1), np.array([0.0, 0.5, 0.75, 1.0, 0.25])
    crossover, mutation = ga.chances(fitness, fitness)
    assert crossover.tolist() == [0.5, 0.5, 0.25, 0, 0.5]
    assert mutation.tolist() == [0.3, 0.3, 0.15, 0.01, 0.3]
    assert ga.chances(np.ones(2), np.ones(2))[1].tolist() == [0.3, 0.3]


def test_a_search_stops_when_it_stalls_or_is_good_enough():
    rng, flat = np.random.default_rng(0), lambda bits: np.zeros(len(bits))
    population = rng.random((10, 5)) < 0.5
    assert len(AdaptiveGa(generations=99, patience=7).maximise(flat, population, rng).history) == 8
    assert len(AdaptiveGa(generations=99, enough=0).maximise(flat, population, rng).history) == 1
