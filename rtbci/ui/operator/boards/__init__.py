"""The editor of the boards that a person talks with."""
