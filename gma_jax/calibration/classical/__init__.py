"""The classical criteria that a fit is compared with."""
