"""The trials that miss their promises, each with the cause. Each is a strict expected failure."""

KNOWN_FAULTS = {
    "latin_square with proportions years": "Counts with random terms get few draws, and this power's are 3 points out.",
    "row_column with counts": "Pseudo-likelihood is too bold for widely varying counts, with many terms and few df.",
    "confounded with sites subsamples x:unit": "So many variances leave few draws, and one power is 4 points low.",
    "confounded with years two_times loss": (
        "A partly confounded effect on 2 df is 8 points high; the cause is not found."
    ),
    "seeds counted again": "Counts to date are planned and fitted as if other seeds were counted at each time.",
}
