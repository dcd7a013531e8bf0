"""The return mapping: one strain increment, as pure functions that the export also turns into Fortran."""
