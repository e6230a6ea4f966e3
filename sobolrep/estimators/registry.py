"""Every estimator, by the name that `--estimator` takes. Light enough for `--help` to import."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple, Protocol

from sobolrep.estimators import formulas

if TYPE_CHECKING:
    from sobolrep.arrays import Floats
    from sobolrep.estimators.sample import Intervals

AUTO = "auto"  # no estimator: the workflow puts one in its place


class Estimator(Protocol):
    def intervals(self, weights: "Floats") -> "Intervals":
        """Each column of `weights` (outputs, pools) sums outputs into one generalised index."""


class Entry(NamedTuple):
    title: str
    where: str = ""  # its class, as module:name below this package; imported on first use
    formula: formulas.Formula | None = None
    needs_fit: bool = False  # then with_fits.py builds one for each output

    def build(self, *arguments: object) -> Estimator:
        """From a sample, the options and a random generator."""
        if self.formula:
            arguments = (*arguments, self.formula)
        estimator: Estimator = resolve_name(f"{__package__}.{self.where}")(*arguments)
        return estimator


def _pick_freeze(title: str, formula: formulas.Formula) -> Entry:
    return Entry(title, "pick_freeze:PickFreeze", formula)


ESTIMATORS = {
    "corrected": Entry("corrected pick-freeze", needs_fit=True),
    "pick-freeze": _pick_freeze("pick-freeze (Monod et al. 2006; thesis 2.12)", formulas.monod),
    "janon": _pick_freeze("pick-freeze (Janon et al. 2014; thesis 2.11)", formulas.janon),
    "sobol": _pick_freeze("pick-freeze (Sobol' 1993; thesis 2.7)", formulas.sobol),
    "correlation1": _pick_freeze("Correlation 1 (Saltelli 2002)", formulas.correlation1),
    "correlation2": _pick_freeze("Correlation 2 (Owen 2013)", formulas.correlation2),
    "oracle1": _pick_freeze("Oracle 1 (Sobol' and Myshetskaya 2008)", formulas.oracle1),
    "oracle2": _pick_freeze("Oracle 2 (Owen 2013)", formulas.oracle2),
    "saltelli": Entry("Saltelli et al. (2010)", "saltelli:Saltelli"),
    "walsh": Entry(
        "centre of the Walsh error bound (Jiménez Rugama and Gilquin 2018)", "walsh:Walsh"
    ),
    "given-data": Entry("given-data binning", "given_data:GivenData"),
}
