"""Seeded problems with channel errors and probes, against an independent SDP."""
