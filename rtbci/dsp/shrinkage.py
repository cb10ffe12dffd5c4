"""How far to shrink a covariance towards a multiple of the identity."""

import numpy as np

from rtbci.core.stream import Floats


def ledoit_wolf_share(rows: Floats, covariance: Floats) -> float:
    """Ledoit and Wolf's estimate, from centred rows and their covariance.

    scikit-learn's cannot be given the covariance, and so multiplies the rows twice more.
    """
    squares = np.vdot(covariance, covariance)
    uncertainty = (np.mean(np.einsum("nf,nf->n", rows, rows) ** 2) - squares) / len(rows)
    distance = squares - np.trace(covariance) ** 2 / len(covariance)
    return float(np.clip(uncertainty / distance, 0, 1)) if distance > 0 else 0.0
