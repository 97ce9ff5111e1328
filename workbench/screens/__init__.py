"""One file for each screen. A screen lays out the tables of the steps, and turns a click into an edit."""
