"""The Open Board Format, in which communication aids exchange boards. docs/boards.md maps it."""
