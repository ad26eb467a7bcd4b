"""Networks, channels and SINR. Depends on numpy alone."""
