"""Views: queries that are kept up, shown to others, and written through."""
