"""The built-in contact laws, one to a file, and the finding and checking of users' own."""
