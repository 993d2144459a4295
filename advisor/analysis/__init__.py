"""After a trial: the models compared on a table of measurements."""
