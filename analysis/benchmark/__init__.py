"""Speed as ratios within one run. docs/performance.md quotes these tables."""
