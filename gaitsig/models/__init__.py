"""The recurrent networks and their training."""
