"""From a study to a field book: blocks from covariates, the randomisation and the map."""
