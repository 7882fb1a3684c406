"""Fields that state a parameter once, and the forms that their values take."""
