"""A page as terminal text, JSON, HTML or a workbook."""
