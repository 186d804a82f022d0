"""The tutorial as a script, which is both a test and the maker of the pictures in docs/."""
