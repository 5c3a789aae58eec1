"""Who decides what an output does. Each source supplies a demand, and `_arbiter` ranks them."""
