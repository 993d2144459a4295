"""The questions that the page and `advisor new` both ask, and the spec that their answers make.

A script, such as `trial.ask_about_trial`, calls a `Form` for one answer after another. The page's form looks each up
among those given so far, the terminal's asks for it, and a third reads it from a saved spec.
"""
