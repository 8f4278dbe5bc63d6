"""Drawing sample paths and their densities, on the CPU or a GPU."""
