"""HTML, charts and the workbook."""
