"""What a configuration may hold. The PC and the board check it with this same code."""
