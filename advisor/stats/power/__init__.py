"""The one path from a hypothesis to its type I error, its power and the difference that it can detect."""
