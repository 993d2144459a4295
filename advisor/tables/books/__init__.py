"""What a field book says of itself, and its blinding key."""
