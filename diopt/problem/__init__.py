"""What is asked and what is answered: problems, constraints and results."""
