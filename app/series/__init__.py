"""Series: reading uploads, storing observations, and their routes."""
