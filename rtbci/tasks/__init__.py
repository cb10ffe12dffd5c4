"""What the person does, as state machines with no Qt and no clock of their own."""
