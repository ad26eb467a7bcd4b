"""Pictures of results. ``figure`` composes them from the other modules."""
