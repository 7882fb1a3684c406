"""Getting work done: on other processes, in the background, and with a progress bar."""
