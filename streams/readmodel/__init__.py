"""What the reading process keeps besides the present: past days, in SQLite, and the compacted topics, in memory."""
