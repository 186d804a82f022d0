"""What a relay and a witness share. Each is a partner: a server that another organisation runs.

A partner has a folder of its own, joins one provider by a link, and from then on only calls out.
Nothing here loads the provider's settings, which would open its data folder.
"""
