"""How a trial may have been run, as its table shows it. `ranking.py` has the steps."""
