"""Problems from outside: channel files, site lists and generated networks."""
