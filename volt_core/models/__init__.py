"""The models. `volt_core.options` registers each, and names the module that simulates it."""
