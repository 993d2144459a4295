"""The trials that miss their promises, each with the cause. Each is a strict expected failure."""

KNOWN_FAULTS = {
    "row_column with counts": "Pseudo-likelihood is too bold for widely varying counts, with many terms and few df.",
    "row_column with proportions": (
        "The power is 4 points low, as with counts. Both are simulated at one placing of the means. "
        "Six placings gave 62% to 70%, and the Gaussian formula that averages over them carries too little of that."
    ),
    "scores at sites with loss": (
        "The power is 4 points high. The plan takes site × treatment to stay a stratum of its own when plots are lost, "
        "which overstates a measurement's power by 2 to 4 points in this design too."
    ),
}
