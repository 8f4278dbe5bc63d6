"""How returns depend on a latent log volatility."""
