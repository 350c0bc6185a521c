"""Text, table and workbook input and output, with atomic writes."""
