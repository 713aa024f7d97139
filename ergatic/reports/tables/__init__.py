"""The tables that the report and the workbook share."""
