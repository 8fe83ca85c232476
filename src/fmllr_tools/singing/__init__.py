"""Models how a singer performs notes. Each module measures or performs one singing habit."""
