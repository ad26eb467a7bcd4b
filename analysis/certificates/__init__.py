"""Hard problems, solved through the library and checked in multiple precision."""
