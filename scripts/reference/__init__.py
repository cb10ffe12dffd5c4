"""The pages of the manual that are made from the code. Each module's `page` gives one."""
