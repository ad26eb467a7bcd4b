"""Many realizations over groups of ranks, saved in shards as they finish."""
