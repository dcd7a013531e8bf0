"""Networks from parameters to envelopes, with their training and storage."""
