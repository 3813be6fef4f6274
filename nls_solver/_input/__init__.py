"""What users write: configs, expressions and tables."""
