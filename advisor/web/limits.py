"""What one request may ask of the service. docs/consultation.md lists these for users."""

from ..contract.simulation import SimulatedSpec
from ..errors import InputError, Problem
from ..study.planned_trial import Study

BODY_BYTES = 10_000_000
UPLOADS = 10
SECONDS = 120  # after which the work is stopped
HEAVY_JOBS = 2  # at once; one more is refused
LIGHT_JOBS = 4  # at once; more wait their turn
WAITING = 64

UNITS, CELLS, COVARIATES = 1_000_000, 50_000, 100
BOOK_PLOTS, CASES = 20_000, 200
CHOICE_UNITS = 5_000  # at all the sites
SIMULATION_SECONDS = 60  # as the design type estimates it
LIGHT_UPLOAD_BYTES = 200_000
LIGHT_MIXED_BYTES = 20_000  # of a table for a mixed model


def check(amount: float, most: float, what: str) -> None:
    """Refuse an amount of something that is over its limit."""
    if amount > most:
        message = f"This asks for {amount:,.0f} {what}, and the web service's limit is {most:,.0f}."
        raise InputError(Problem(message, "Ask for less, or use the command line."))


def check_size(study: Study) -> None:
    """Refuse a design that is too large for the service."""
    check(study.cells.n, UNITS, "units")
    check(len(study.cells.counts), CELLS, "cells")
    check(len(study.covariates), COVARIATES, "covariates")


def check_work(study: Study, runs: int | None, cases: int) -> None:
    """Refuse too many cases, or too long a simulation."""
    check(cases, CASES, "cases")
    if isinstance(study.keys, SimulatedSpec):
        seconds = study.keys.seconds_per_run() * (runs or study.spec.simulation.runs) * cases
        check(seconds, SIMULATION_SECONDS, "seconds of simulation")


def is_heavy(study: Study) -> bool:
    """Whether its advice may well take more than a second or two."""
    if isinstance(study.keys, SimulatedSpec) or study.spec.costs is not None or study.responses:
        return True
    if study.losses or any(study.ranks(model).is_mixed for model in study.models):
        return True
    if len(study.questions.comparisons) > (7 if study.covariates or not study.cells.balanced else 31):
        return True
    must_simulate = not study.cells.balanced and (study.has_cell_noise or bool(study.covariates))
    return len(study.cells.counts) > (50 if must_simulate else 2000) or len(study.covariates) > 10
