"""The machinery that runs an algorithm: settings, batches, the round loop and the final check."""
