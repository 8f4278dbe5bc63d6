"""The worker's main process: it claims jobs, and watches the compute process run them."""
