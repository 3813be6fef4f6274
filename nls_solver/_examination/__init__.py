"""What the nodes and the steps would miss, found from the terms themselves before a run."""
