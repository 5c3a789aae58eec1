"""How an axis or a shutter gets where it should be. Start with the state machine in `_states`."""
