"""The participant's window. It runs in a process of its own, so that nothing makes it late."""
