"""What a run has gathered: its rows, its changes, and their form in a checkpoint."""
