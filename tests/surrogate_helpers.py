"""Stand-ins for the families of surrogates, and models too rough for any."""

import numpy as np

from sobolrep.estimators import fitting
from sobolrep.estimators.fitting import Fitter, Target
from sobolrep.estimators.options import Options
from sobolrep.surrogates.families import FAMILIES
from sobolrep.surrogates.protocol import FOLDS, Fit


def use_families(monkeypatch, **families):
    for name in list(FAMILIES)[::-1]:  # so that undoing it restores their order
        monkeypatch.delitem(FAMILIES, name)
    for name, family in families.items():
        monkeypatch.setitem(FAMILIES, name, family)


def counted_fits(monkeypatch):
    """A list that grows by one for each fit that is made."""
    fits, fit = [], fitting.fit_ensemble
    monkeypatch.setattr(fitting, "fit_ensemble", lambda *given: fits.append(1) or fit(*given))
    return fits


def use_only(monkeypatch, name):
    """One of the real families."""
    use_families(monkeypatch, only=FAMILIES[name])


def surrogate_of(sample):
    """Of its first output, and the rows that it has learnt from."""
    fitter = Fitter(sample, [Target(sample.outputs[:, :1])], Options(), seed=0)
    return fitter.surrogates()[0], fitter.runs


def use_family(monkeypatch, model, strength=1):
    """One that knows `model`, and predicts `strength` times the best multiple of it."""

    def family(training, y, rng):
        seen = model(training.rows.values)
        slope = strength * np.cov(seen, y)[0, 1] / (seen.var(ddof=1) or 1)
        return Fit(lambda rows: np.tile(slope * (model(rows.values) - seen.mean()), (FOLDS, 1)))

    use_families(monkeypatch, known=family)
