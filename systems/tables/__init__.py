"""One reader for the tables that users bring: text, workbooks and frames."""
