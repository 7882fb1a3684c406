"""Run the main job, or any other `mesa-ecology` command."""

try:
    from mesa_ecology.cli import main
except ModuleNotFoundError as error:
    raise SystemExit(f"{error}. Install the project first, from its folder: python -m pip install .") from None

if __name__ == "__main__":
    raise SystemExit(main())
