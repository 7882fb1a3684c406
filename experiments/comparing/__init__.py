"""Setting one run beside its equations."""
