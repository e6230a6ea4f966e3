"""What is fitted: each of a few outputs, or the principal components that many share."""

import numpy as np

from sobolrep.arrays import Floats

_MOST_SEPARATE_FITS = 8
_MOST_COMPONENTS = 12


def responses_of(outputs: Floats) -> tuple[Floats, Floats, Floats]:
    """Responses (runs, responses); the loadings that rebuild centred outputs from them; and for
    each the largest share that it has of any output's variance.
    """
    centred, count = outputs - outputs.mean(axis=0), outputs.shape[1]
    if count <= _MOST_SEPARATE_FITS:
        return centred, np.eye(count), np.ones(count)
    # A randomised range finder (Halko et al. 2011): its cost is linear in both runs and outputs.
    basis = np.random.default_rng(0).normal(size=(count, min(count, 2 * _MOST_COMPONENTS)))
    for _ in range(3):
        basis = np.linalg.qr(centred.T @ (centred @ basis))[0]
    scores, sizes, rotation = np.linalg.svd(centred @ basis, full_matrices=False)
    kept = int(np.clip((sizes > 1e-6 * sizes[0]).sum(), 1, _MOST_COMPONENTS))
    scale = np.sqrt(len(outputs))
    loadings = (sizes[:, None] * rotation @ basis.T)[:kept] / scale
    return scores[:, :kept] * scale, loadings, np.maximum((loadings**2).max(axis=1), 1e-9)
