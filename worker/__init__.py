"""The RQ worker: takes a job id, loads its inputs, calls volt_core and stores the result."""
