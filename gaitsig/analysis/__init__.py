"""Tables in, tables out: any trials-by-features table takes the same path."""
