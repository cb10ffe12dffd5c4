"""Chromosomes of bits that stand for choices among listed values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtbci.search.operators import Bits


class Encoding:
    """Each gene picks one of its values, in Gray code, so that neighbours are one flip apart.

    Where a gene's values do not fill its bits, they are spread evenly over the codes.
    """

    def __init__(self, genes: Mapping[str, Sequence[Any]]) -> None:
        self._names = list(genes)
        self._widths = [(len(values) - 1).bit_length() for values in genes.values()]
        self.length = sum(self._widths)
        self._weights = np.zeros((self.length, len(genes)), dtype=np.int64)
        self._tables = []
        first = 0
        for gene, (values, width) in enumerate(zip(genes.values(), self._widths, strict=True)):
            self._weights[first : first + width, gene] = 1 << np.arange(width)
            first += width
            self._tables.append(
                {rank ^ rank >> 1: values[rank * len(values) >> width] for rank in range(2**width)}
            )

    def decode(self, chromosome: Bits) -> dict[str, Any]:
        codes = (chromosome @ self._weights).tolist()
        return {
            name: table[code]
            for name, table, code in zip(self._names, self._tables, codes, strict=True)
        }

    def encode(self, choices: Mapping[str, Any]) -> Bits:
        bits = []
        for name, table, width in zip(self._names, self._tables, self._widths, strict=True):
            code = list(table)[list(table.values()).index(choices[name])]
            bits += [bool(code >> place & 1) for place in range(width)]
        return np.array(bits, dtype=bool)
