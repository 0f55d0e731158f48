"""The families of systems, each a state machine."""
