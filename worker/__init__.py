"""The RQ worker: takes a job id, loads its inputs, calls volt_core and stores the result.

Imports run one way: `chores` use `supervisor`, which starts `compute` in a process of its own,
which loads `tasks`. The other modules here are what they share.
"""
