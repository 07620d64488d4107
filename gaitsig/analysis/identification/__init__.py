"""Who is this walker? Any trials-by-features table in, tidy tables out."""
