"""The language of formulas: its parser, functions and constants."""
