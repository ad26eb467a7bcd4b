"""How an option or an array is declared, once. Flags, keywords, files and checks follow from it."""
