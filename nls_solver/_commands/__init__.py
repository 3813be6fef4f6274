"""The commands. Each imports the solver only after parsing its arguments, so that --help is instant."""
