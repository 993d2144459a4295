"""The trials that miss their promises, each with the cause. Each is a strict expected failure."""

KNOWN_FAULTS = {
    "row_column with counts": (
        "The test has 7% false positives, which the advice warns of. The residual has 3 df, and Kenward and Roger's "
        "test of the counts' logarithms has 6.6% too. Holding the residual at the variance of chance gives only 2.4%."
    ),
}
