"""What is written to disk and read back: records, scenarios and checkpoints."""
