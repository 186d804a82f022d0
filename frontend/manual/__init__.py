"""The manual, as the server shows it.

`docs` and `README.md` in this folder are symbolic links to those at the top of the checkout.
A wheel holds the files themselves in their place.
"""
