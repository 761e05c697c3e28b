"""The local app: pages served from the user's own computer, over the same functions as the command line."""
