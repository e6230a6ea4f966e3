"""A paragraph and references for the methods section of a paper."""

from sobolrep import __version__
from sobolrep.designs.blocks import Role
from sobolrep.estimators.registry import ESTIMATORS
from sobolrep.kinds import Kind
from sobolrep.report.conclusions import interval_words
from sobolrep.workflows.inspection.summary import StudySummary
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
        options = analysis.options
        how = ESTIMATORS[options.estimator].title
        if options.estimator == "corrected":
            how += (
                ", in which cross-fitted surrogates (sparse expansions, small neural networks and "
                "a Gaussian process, stacked by held-out error) are corrected by their residuals"
            )
        resampled = options.estimator != "walsh" and options.interval != "asymptotic"
        sentences.append(
            f"Sobol' indices were estimated by {how}, with {interval_words(options)}"
            + f" from {options.resamples:,} resamples" * resampled
            + "."
        )
        if analysis.table["note"].str.startswith(FROM_FIT).any():
            sentences.append(
                "Indices for which the design has no pairs of runs were read off the surrogates, "
                "with intervals that allow for the variance that those leave unexplained."
            )
        if analysis.is_reweighted:
            sentences.append(
                "The indices are for other distributions than the runs followed: the surrogates "
                "were integrated over those, and the residuals were weighted by the density ratio."
            )
        if status.failed:
            sentences.append(f"The {status.failed:,} failed runs and their pairs were left out.")
        if any(name not in analysis.results.names for name in analysis.shown):
            sentences.append(
                "Pooled indices are generalised ones: they sum the variances of their "
                f"parts{', each standardised' * options.standardise}."
            )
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


def references(summary: StudySummary) -> list[str]:
    setup = summary.setup
    is_ours, analysis = not setup.layout, summary.analysis
    method, rule = setup.plan.method_name * is_ours, setup.spec.stop and setup.spec.stop.rule
    relevant = {
        _SOBOL: True,
        _MARA: is_ours,
        _THESIS: is_ours,
        _GROUPED: is_ours and len(setup.space.factors) < len(setup.space.inputs),
        _RECURSIVE: method in ("nested-lhs", "algebraic-oa", "accept-reject-oa")
        or rule == "differences",
        _SEQUENCES: method in ("sobol", "additive-sobol"),
        _BOUNDS: rule == "walsh",
        _SALTELLI: bool(setup.design.subsets(Role.AB)),
        _OWEN: bool(analysis and Kind.SHAPLEY in analysis.options.kinds),
    }
    return [reference for reference, cited in relevant.items() if cited]
