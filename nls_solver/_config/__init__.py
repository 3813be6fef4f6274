"""What users write, checked once and translated into a problem."""
