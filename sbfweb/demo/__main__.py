"""`python -m sbfweb.demo URL` runs the simulated devices; `sbfweb demo` starts it."""

import sys

import django

django.setup()

from sbfweb.demo import simulation  # noqa: E402

simulation.run(sys.argv[1])
