"""Speed, memory and interval coverage. `python -m benchmarks` runs every speed target beside its peers."""
