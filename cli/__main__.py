"""`python -m mesa_ecology.cli` is the same program as `mesa-ecology`."""

from . import main

raise SystemExit(main())
