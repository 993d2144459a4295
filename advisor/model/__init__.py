"""What a trial is, and the one rule that says how it is analysed. Nothing here knows of specs, tables or numbers."""
