"""`Problem`, which users may change between solves, and its way into a frozen `Network`."""
