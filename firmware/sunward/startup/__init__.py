"""Builds the parts from the configuration. A site loads only what it uses, and only for a while."""
