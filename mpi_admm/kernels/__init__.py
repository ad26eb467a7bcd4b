"""What it takes to write a loop once, and run it compiled in vector lanes or as plain Python."""
