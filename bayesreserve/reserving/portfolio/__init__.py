"""Every segment of a file fitted on its own, and their total."""
