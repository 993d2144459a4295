"""The advice in words: its opening, sections, assumptions, protocol paragraph and R code."""
