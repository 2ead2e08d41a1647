"""SQLite files with a format version, and the journal that a checkpoint is."""
