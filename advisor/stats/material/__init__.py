"""How a field or a herd varies, and what the blocks of a design make of that."""
