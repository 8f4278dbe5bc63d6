"""The textbook models and the paper's rivals, which Volt is measured against."""
