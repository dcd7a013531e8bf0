"""Any user's file as rows and named columns: encodings, separators, numbers and workbooks."""
