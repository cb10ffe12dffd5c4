"""Mental tasks, from relative power in seven bands with personal limits."""
