"""Making the manual's pictures, its data dictionary and its tables of error rates."""
