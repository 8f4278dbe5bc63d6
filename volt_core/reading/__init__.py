"""Read series from files as users have them. The API and the command line share this reader."""
