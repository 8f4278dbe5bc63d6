"""Real Postgres and Valkey servers, run from the binaries in their wheels on private sockets."""
