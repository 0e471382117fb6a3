"""`python -m gregas.flows.cli`."""

import sys

from gregas.flows.cli import main

sys.exit(main())
