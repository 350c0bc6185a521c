"""Text, tables and workbooks in and out, and writes that never damage the old file."""
