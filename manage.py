#!/usr/bin/env python
from sbfweb.cli import main

if __name__ == "__main__":
    main()
