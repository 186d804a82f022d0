"""`python -m sbfweb.demo URL` runs the simulated devices; `sbfweb demo` starts it."""

import sys

import django

django.setup()

from sbfweb.demo import walkers  # noqa: E402

walkers.run(sys.argv[1])
