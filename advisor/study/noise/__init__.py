"""How much things vary: as the spec says, as it is guessed, or as a pilot shows."""
