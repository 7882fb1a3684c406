"""The language of life cycles: transitions and broods in generations."""
