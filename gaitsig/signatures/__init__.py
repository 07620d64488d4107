"""From latent states to a basis and phase averages, and the saved model."""
