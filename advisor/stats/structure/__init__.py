"""What follows from a design alone: its cells, a model's terms, ranks, estimability and strata."""
