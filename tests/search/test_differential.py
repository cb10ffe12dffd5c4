import numpy as np

from rtbci.search.differential import SubsetDe

WORTH = np.random.default_rng(0).random(64)


def search(max_trials, **options):
    rng = np.random.default_rng(1)
    return SubsetDe().maximise(lambda s: WORTH[s].sum(), 64, 4, max_trials, rng, **options)


def test_it_finds_nearly_the_best_four_of_sixty_four():
    result = search(2415)
    assert result.fitness > 0.98 * np.sort(WORTH)[-4:].sum()
    assert result.evaluations <= 2415


def test_it_stops_as_soon_as_a_subset_is_enough():
    result = search(2415, is_enough=lambda subset: WORTH[subset].sum() > 3.6)
    assert result.history[-2] <= 3.6 < result.fitness
