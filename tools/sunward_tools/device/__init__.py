"""Everything that touches a real board: its port, its files and its image."""
