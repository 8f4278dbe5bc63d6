"""`volt demo`: start everything, and forecast a real series over HTTP."""
