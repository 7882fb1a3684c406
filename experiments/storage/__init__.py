"""What is written to disk and read back: records, scenarios and the folders of results."""
