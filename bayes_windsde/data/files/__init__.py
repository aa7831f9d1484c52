"""First stage: bytes become tables of text (archives, encodings, delimiters, workbooks, headers)."""
