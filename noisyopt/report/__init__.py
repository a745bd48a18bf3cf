"""What a result says, in plain words: printed, in a notebook, or as a page of HTML."""
