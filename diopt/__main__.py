"""`python -m diopt` is the same as `diopt`."""

import sys

from diopt.cli import main

sys.exit(main())
