"""What every method runs under: counted evaluations, a budget, and seeded random numbers."""
