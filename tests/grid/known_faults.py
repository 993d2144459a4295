"""The trials that miss their promises, each with the cause. Each is a strict expected failure."""

_FIRST_ORDER = "The advice allows for lost units to first order, which is a few points out where the error has few df."

KNOWN_FAULTS = {
    "ch1 with times x:block loss": _FIRST_ORDER,
    "latin_square with subsamples times loss": _FIRST_ORDER,
    "strip_plot with years subsamples loss": _FIRST_ORDER,
    "augmented with years two_times loss": "A lost plot takes an entry out of a year, and is planned as one error df.",
    "latin_square with proportions years": "Counts with random terms get few draws, and this power's are 3 points out.",
    "row_column with counts": "Pseudo-likelihood is too bold for widely varying counts, with many terms and few df.",
    "blocks whose drift wanders": "A drift is planned as new at each time. One that wanders costs less power.",
    "seeds counted again": "Counts to date are planned and fitted as if other seeds were counted at each time.",
    "fish lost from their tanks": "A spec can say that units are lost, but not that subsamples are.",
}
