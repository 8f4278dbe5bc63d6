"""`python -m volt_launcher -m MODULE ...` is `python -m MODULE ...`, after the check."""

import runpy
import sys

from volt_launcher import check_packages

check_packages()
del sys.argv[:2]
runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
