"""The classical designs: crd, latin_square and split_plot. They use only the public API, as any other plugin would."""
