"""The exported material in finite element codes."""
