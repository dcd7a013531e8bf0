"""The paper's identification: from envelopes back to parameters, through a surrogate."""
