"""A table as a trial that has been run, or laid out."""
