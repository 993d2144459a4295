"""Which engine fits a mixed model, by the work that each would take; and the limits of them all."""

import math
from dataclasses import replace

from ..model.treatments import structure_in
from ..spec import limits
from ..spec.analysis_request import AnalysisRequest
from ..stats.levels import TREATMENT
from ..stats.mixed.covariances import Autoregressive, Covariance
from ..stats.mixed.equations import equations_of
from ..stats.mixed.fixed_terms import FixedTerms
from ..stats.mixed.sparse_design import DesignMatrix, SparseDesign, in_full
from ..stats.mixed.strata import has_orthogonal_strata
from ..study.measured.structured_trial import StructuredTrial
from ..tables.problems import refuse

_FEWEST_SPARSE_ROWS = 600
_LITTLE_WORK = 5e8  # multiplications in one step
MOST_IN_EQUATIONS = 1_500  # treatments; more are absorbed, if they are a plain list


def may_be_sparse(trial: StructuredTrial, request: AnalysisRequest) -> bool:
    """Whether the design is to be left unwritten until its covariance is known."""
    return trial.cells.n >= _FEWEST_SPARSE_ROWS and not request.is_counted and trial.cells.treatment_basis is None


def _is_plain(trial: StructuredTrial) -> bool:
    return not structure_in(trial.design.treatment.labels).factors


def check_size(trial: StructuredTrial, request: AnalysisRequest) -> None:
    """Refuse at once a trial whose fixed terms are too many for any engine."""
    cells, is_sparse = trial.cells, may_be_sparse(trial, request)
    others = sum(map(cells.size, trial.baseline.terms.fixed)) + len(trial.covariates)
    treatments = cells.size(TREATMENT)
    if not is_sparse and not _fits_in_full(cells.n, treatments + others):
        message = (
            f"{cells.n:,} rows with {treatments + others:,} treatments, fixed classes and covariates is over this "
            f"model's limit: {limits.MIXED_COLUMNS:,} of those, and {limits.MIXED_ENTRIES:,} for their product."
        )
        raise refuse(trial.units.source, message, "Analyse one summary of any times, or each site by itself.")
    columns = others + (0 if _is_plain(trial) and treatments > MOST_IN_EQUATIONS else treatments)
    if is_sparse and (columns > limits.SPARSE_COLUMNS or others * cells.n > limits.SPARSE_ENTRIES):
        message = (
            f"{cells.n:,} rows with {columns:,} treatments, fixed classes and covariates is over a mixed model's "
            f"limit: {limits.SPARSE_COLUMNS:,} of those, and {limits.SPARSE_ENTRIES:,} for the rows times the classes."
        )
        raise refuse(
            trial.units.source, message, "Name small blocks as incomplete blocks, or analyse each year by itself."
        )


def _fits_in_full(rows: int, columns: int) -> bool:
    return columns <= limits.MIXED_COLUMNS and rows * columns <= limits.MIXED_ENTRIES


def _best(trial: StructuredTrial, design: DesignMatrix, covariance: Covariance) -> DesignMatrix | None:
    rows, columns = design.shape
    is_within_limits = _fits_in_full(rows, columns) and covariance.work <= limits.LINKED_UNITS**3
    entries = sum(one.size * one.shape[1] for one in covariance.rows)
    work = 2 * covariance.work + 3 * columns * (rows * columns + entries) if is_within_limits else math.inf
    if not isinstance(design, SparseDesign):
        return design if is_within_limits else None
    is_correlated = any(isinstance(part, Autoregressive) for part in covariance.parts)
    if _is_plain(trial) and design.count > MOST_IN_EQUATIONS and not is_correlated:
        design = replace(design, absorbs_treatments=True)
    # Only the full matrices give the exact tests of orthogonal strata.
    if work <= _LITTLE_WORK or (is_within_limits and has_orthogonal_strata(design, covariance)):
        return in_full(design)
    if equations_of(design, covariance).work < min(work, limits.SPARSE_COLUMNS**3):
        return design
    return in_full(design) if is_within_limits else None


def is_too_large(trial: StructuredTrial, fixed: FixedTerms, covariance: Covariance) -> bool:
    """Whether no engine takes this model."""
    return _best(trial, fixed.design, covariance) is None


def in_best_form(trial: StructuredTrial, fixed: FixedTerms, covariance: Covariance) -> DesignMatrix:
    """The design as the quickest engine takes it: in full, or sparse. A model that is too large for both is refused."""
    if (found := _best(trial, fixed.design, covariance)) is None:
        message = (
            f"The random terms link too many rows, in too many classes. The limit is {limits.LINKED_UNITS:,} rows in "
            f"one group; or for measurements, {limits.SPARSE_COLUMNS:,} treatments and classes but the finest term's."
        )
        fix = "Name the sites or blocks that they lie within, leave out a random term, or analyse each year by itself."
        raise refuse(trial.units.source, message, fix)
    return found
