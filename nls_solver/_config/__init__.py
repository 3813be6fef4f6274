"""Configs: parsed and validated once, then translated into a problem."""
