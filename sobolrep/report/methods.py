"""A paragraph and references for the methods section of a paper."""

from collections.abc import Iterator

from sobolrep import __version__
from sobolrep.designs.blocks import Role
from sobolrep.errors import listing
from sobolrep.estimators.registry import ESTIMATORS
from sobolrep.kinds import Kind
from sobolrep.report.phrases import interval_words
from sobolrep.report.rows import has_note
from sobolrep.workflows.inspection.summary import StudySummary
from sobolrep.workflows.sensitivity.analysis import Analysis
from sobolrep.workflows.sensitivity.index_table import FROM_FIT

_SOBOL = (
    "Sobol', I. M. (1993). Sensitivity indices for nonlinear mathematical models. "
    "Mathematical Modeling and Computational Experiment 1, 407-414."
)
_MARA = (
    "Mara, T. A. and Rakoto Joseph, O. (2008). "
    "Comparison of some efficient methods to evaluate the main effect of computer model factors. "
    "Journal of Statistical Computation and Simulation 78, 167-178."
)
_THESIS = (
    "Gilquin, L. (2016). "
    "Échantillonnages Monte Carlo et quasi-Monte Carlo pour l'estimation des indices de Sobol'. "
    "Application à un modèle transport-urbanisme. PhD thesis, Université Grenoble Alpes."
)
_GROUPED = (
    "Gilquin, L., Prieur, C. and Arnaud, E. (2015). "
    "Replication procedure for grouped Sobol' indices estimation in dependent uncertainty spaces. "
    "Information and Inference 4, 354-379."
)
_RECURSIVE = (
    "Gilquin, L., Arnaud, E., Prieur, C. and Monod, H. "
    "(2016). Recursive estimation procedure of Sobol' indices based on replicated designs. "
    "HAL hal-01291769."
)
_SEQUENCES = (
    "Gilquin, L., Jiménez Rugama, Ll. A., Arnaud, E., Hickernell, F. J., Monod, H. and Prieur, C. "
    "(2016). Iterative construction of replicated designs based on Sobol' sequences. "
    "HAL hal-01349444."
)
_BOUNDS = (
    "Jiménez Rugama, Ll. A. and Gilquin, L. (2018). Reliable error estimation for Sobol' indices. "
    "Statistics and Computing 28, 725-738."
)
_SALTELLI = (
    "Saltelli, A. (2002). Making best use of model evaluations to compute sensitivity indices. "
    "Computer Physics Communications 145, 280-297."
)
_OWEN = (
    "Owen, A. B. (2014). Sobol' indices and Shapley value. "
    "SIAM/ASA Journal on Uncertainty Quantification 2, 245-251."
)
_GODA = (
    "Goda, T. (2021). A simple algorithm for global sensitivity analysis with Shapley effects. "
    "arXiv:2009.00874."
)
_KUCHERENKO = (
    "Kucherenko, S., Delpuech, B., Iooss, B. and Tarantola, S. (2015). "
    "Application of the control variate technique to estimation of total sensitivity indices. "
    "Reliability Engineering and System Safety 134, 251-259."
)
_CHERNOZHUKOV = (
    "Chernozhukov, V., Chetverikov, D., Demirer, M., Duflo, E., Hansen, C., Newey, W. and "
    "Robins, J. (2018). Double/debiased machine learning for treatment and structural parameters. "
    "Econometrics Journal 21, C1-C68."
)
_WILLIAMSON = (
    "Williamson, B. D., Gilbert, P. B., Carone, M. and Simon, N. (2021). "
    "Nonparametric variable importance assessment using machine learning techniques. "
    "Biometrics 77, 9-22."
)
_GAMBOA = (
    "Gamboa, F., Gremaud, P., Klein, T. and Lagnoux, A. (2020). Global sensitivity analysis: "
    "a new generation of mighty estimators based on rank statistics. arXiv:2003.01772."
)


def methods_paragraph(summary: StudySummary) -> str:
    setup, analysis, status = summary.setup, summary.analysis, summary.status
    sentences = [
        f"The runs are {setup.layout}. They were analysed with sobolrep {__version__}."
        if setup.layout
        else f"The study was made with sobolrep {__version__}, on {setup.plan.title} "
        f"with {setup.runs:,} runs and the seed {setup.plan.seed}."
    ]
    if setup.spec.replicates > 1:
        sentences.append(
            f"Each row was run with {setup.spec.replicates} seeds; the variance between them is "
            "reported as noise, and total indices are net of it."
        )
    if analysis:
        sentences += _estimation(analysis, status.failed)
    if stop := setup.spec.stop:
        sentences.append(
            f"The design grew block by block under the '{stop.rule}' stop rule, "
            f"with a tolerance of {stop.tolerance:g}."
        )
    if summary.calibration:
        sentences.append(
            "The selected inputs were calibrated by efficient global optimisation "
            "with a Matérn 5/2 Gaussian process."
        )
    return " ".join(sentences)


def _estimation(analysis: Analysis, failed: int) -> Iterator[str]:
    options = analysis.options
    if options.estimator == "corrected":
        yield from _corrected(analysis)
    else:
        yield f"Sobol' indices were estimated by {ESTIMATORS[options.estimator].title}."
    yield _intervals(analysis)
    if failed and analysis.extrapolated:
        yield (
            f"The {failed:,} failed runs were left out. The surrogate was integrated over the "
            "region where they lie too, so the figures depend on extrapolation there."
        )
    elif failed:
        yield f"The {failed:,} failed runs and any pairs that they were in were left out."
    if any(name not in analysis.results.names for name in analysis.shown):
        parts = "parts, each standardised" if options.standardise else "parts"
        yield f"Pooled indices are generalised ones: they sum the variances of their {parts}."


def _corrected(analysis: Analysis) -> Iterator[str]:
    check = "runs that are neighbours along each factor (Gamboa et al. 2020)"
    if analysis.parts[0].sample.design.has_pairs:
        check = "the design's pairs of runs"
    yield (
        "Sobol' indices were estimated by integrating a surrogate, used as a control variate "
        "(Kucherenko et al. 2015). The surrogate was chosen by its held-out error in five folds, "
        "among weighted means of sparse expansions, small neural networks and Gaussian processes. "
        "Its held-out residuals gave a one-step correction (Chernozhukov et al. 2018; Williamson "
        f"et al. 2021), and pick-freeze on {check} measured the effects that it missed. "
        "Both were shrunk towards zero where chance could explain them."
    )
    if has_note(analysis.table, FROM_FIT).any():
        yield (
            "For indices with no pairs of runs, the share of the missed interactions is a guess, "
            "and the interval spans every share that they could have."
        )
    if computed := _through_formulas(analysis):
        yield (
            f"The surrogate of {listing(computed)} was its definition, applied to the surrogates "
            "of the outputs that it uses, as that had less held-out error than a direct one."
        )
    if Kind.SHAPLEY in analysis.options.kinds:
        yield "The surrogate's Shapley effects were sampled over orders of the inputs (Goda 2021)."
    if analysis.is_reweighted:
        yield (
            "The indices are for other distributions than the runs followed. The surrogate was "
            "integrated over those, and each run's residual was weighted by the share of them that "
            "lies nearest to that run."
        )
    if analysis.parts[0].sample.borrowing:
        yield "As few runs lay within those distributions, the runs around them were counted too."


def _through_formulas(analysis: Analysis) -> list[str]:
    return [
        name
        for part in analysis.parts
        for name, columns in part.results.outputs.items()
        if part.fits and part.fits[columns[0]].is_through_formula
    ]


def _intervals(analysis: Analysis) -> str:
    options = analysis.options
    if options.estimator == "walsh":
        return "Their bounds come from the decay of the Walsh coefficients."
    source = {
        "percentile": f"the percentiles of {options.resamples:,} bootstrap resamples",
        "gaussian": f"the spread of {options.resamples:,} bootstrap resamples",
        "asymptotic": "the delta method",
    }[options.interval]
    further = ["for the size of the sample"]
    if any(block.strength == 2 for block in analysis.parts[0].sample.design.blocks):
        further.append("for the few levels of the orthogonal arrays")
    if options.estimator == "corrected":
        further.append("for the errors of the surrogate's folds, of integration and of the pairs")
    if options.estimator == "given-data":
        further.append("for what the bins may hide")
    return f"The {interval_words(options)} start from {source}, and allow {', and '.join(further)}."


def references(summary: StudySummary) -> list[str]:
    setup = summary.setup
    is_ours, analysis = not setup.layout, summary.analysis
    method = setup.plan.method_name if is_ours else ""
    rule = setup.spec.stop and setup.spec.stop.rule
    is_fitted = bool(analysis and analysis.options.estimator == "corrected")
    has_shapley = bool(analysis and Kind.SHAPLEY in analysis.options.kinds)
    relevant = {
        _SOBOL: True,
        _MARA: is_ours,
        _THESIS: is_ours,
        _GROUPED: is_ours and len(setup.space.factors) < len(setup.space.inputs),
        _RECURSIVE: method in ("nested-lhs", "algebraic-oa", "accept-reject-oa")
        or rule == "differences",
        _SEQUENCES: method in ("sobol", "additive-sobol", "bratley-fox-sobol"),
        _BOUNDS: rule == "walsh",
        _SALTELLI: bool(setup.design.subsets(Role.AB)),
        _KUCHERENKO: is_fitted,
        _CHERNOZHUKOV: is_fitted,
        _WILLIAMSON: is_fitted,
        _GAMBOA: bool(analysis and is_fitted and not analysis.parts[0].sample.design.has_pairs),
        _OWEN: has_shapley,
        _GODA: has_shapley,
    }
    return [reference for reference, cited in relevant.items() if cited]
