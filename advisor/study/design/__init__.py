"""A design as a trial: its cells and models, the sites and times around it, and its own analysis."""
