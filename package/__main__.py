"""`python -m mesa_ecology` is the same program as `mesa-ecology`."""

from mesa_ecology.cli import main

raise SystemExit(main())
