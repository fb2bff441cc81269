import sys

from dssflow.cli import main

sys.exit(main())
