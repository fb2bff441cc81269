"""The script language: syntax, values, files, commands and reports."""
