"""The commands. They parse and print, and import the heavy libraries only when they need them."""
