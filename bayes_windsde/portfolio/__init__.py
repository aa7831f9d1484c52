"""Several sites: a latent model for each, and noise that they share."""
