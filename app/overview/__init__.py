"""Every series at a glance, with what needs attention first."""
