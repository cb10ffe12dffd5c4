"""What is kept of a person's talking, in `profiles/USER/talk/`."""
