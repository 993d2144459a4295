"""The cheapest trial that reaches the goal, or the best within a budget."""
