"""The hardware. Each driver is handed its pin or bus."""
