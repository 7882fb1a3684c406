"""The agents of life cycles."""
