"""P1 and P2 with balls or probes, with each beam relaxed to a matrix W_l."""
