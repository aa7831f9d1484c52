"""Files and frames become `Segments` here. Nothing in this folder knows a model.

`pipeline` runs three stages, each a folder that imports only those before it:
`files` (bytes to tables of text), `parsing` (text to times, numbers and roles) and `assembly` (series to segments).
"""
