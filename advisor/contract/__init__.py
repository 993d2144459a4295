"""What plugins subclass and return: designs, simulations and documents."""
