"""How far the advice moves with what is guessed, or is estimated from a pilot."""
