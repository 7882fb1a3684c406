"""A whole page around the views: controls, presets and one tab's model."""
