"""The trials that miss their promises, each with the cause. Each is a strict expected failure."""

KNOWN_FAULTS = {
    "latin_square with proportions years": "Counts with random terms get few draws, and this power's are 3 points out.",
    "row_column with counts": "Pseudo-likelihood is too bold for widely varying counts, with many terms and few df.",
    "confounded with years two_times loss": (
        "A confounded effect's change with time is 4 points low: the plan recovers nothing from between fixed blocks."
    ),
}
