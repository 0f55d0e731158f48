"""Tables and plots of a formula over one or two parameters."""
