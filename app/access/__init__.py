"""Who may use the service: API keys, and this machine alone until there is one."""
