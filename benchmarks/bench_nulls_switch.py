"""The switch's nulls, which take as long as all the others and so get a core of their own."""

from collections.abc import Iterator

from benchmarks.bench_nulls import accepted, switch_null
from benchmarks.common import Figure


def measure() -> Iterator[Figure]:
    yield accepted("switch", switch_null)
