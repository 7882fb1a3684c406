"""Published life cycles, a file each."""
