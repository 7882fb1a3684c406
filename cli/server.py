"""Starting the dashboard's web server, set up for a classroom."""

import importlib.util
import os
import socket
import threading
import warnings
import webbrowser
from typing import Any

from ..systems.catalogue import COMMANDS
from ..systems.errors import InputError, unknown_name
from ..systems.system_files import is_system_file, load_system

_SETTINGS = {
    "SOLARA_APP": "mesa_ecology.dashboard.app",
    "SOLARA_MODE": "production",  # which also turns off the check for updates
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",  # browsers ask this server alone
    "SOLARA_KERNEL_CULL_TIMEOUT": "30s",  # for a tab that vanished without saying goodbye
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "REACTON_FAST": "1",  # a frame then skips the parts of the page that have not changed
}


def serve_dashboard(system: str | None, host: str, port: int, open_browser: bool) -> int:
    """Serve until Ctrl-C."""
    _configure_solara()
    if system is not None and is_system_file(system):
        load_system(system)  # a mistake in it is reported at once
    elif system is not None and system not in COMMANDS:
        raise InputError(f"{unknown_name('model', system, COMMANDS)} For your own, serve takes FILE.py:Class.")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {host}:{port} ({error}). Choose another with --port or --host.") from None

    import uvicorn

    from ..dashboard.page import pages
    from ..experiments.comparing import previews
    from ..experiments.workers import background

    if system is not None:
        pages.open_with(system)
    threading.Thread(target=background.warm_up, args=[previews.__name__], daemon=True).start()
    shown = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    address = f"http://{shown}:{listener.getsockname()[1]}"
    server = uvicorn.Server(uvicorn.Config(_application(), log_level="error", timeout_graceful_shutdown=1))
    print(f"The dashboard is at {address} (Ctrl-C stops it).", flush=True)
    if open_browser:
        threading.Timer(0.5, webbrowser.open, [address]).start()
    try:
        server.run(sockets=[listener])
    except KeyboardInterrupt:
        pass
    finally:
        background.shut_down()
    return 0


def _configure_solara() -> None:
    """Solara reads its settings on import, and a user's file may import it, so this comes before anything else."""
    os.environ.update(_SETTINGS)
    if importlib.util.find_spec("solara_assets"):
        os.environ["SOLARA_ASSETS_CDN"] = "offline:"  # no address, so nothing is ever fetched

    # Notices about Mesa's own components and about iframes, which no user of the dashboard can act on
    warnings.filterwarnings("ignore", "(?s).*(`use_state` found despite|Cookies with samesite)")


def _application() -> Any:
    from solara.server.starlette import app
    from starlette.responses import Response
    from starlette.routing import Route

    def no_katex(request: Any) -> Response:
        """Solara loads KaTeX on every page, its offline assets lack it, and no page here has any TeX."""
        if request.url.path.endswith(".css"):
            return Response("", media_type="text/css")
        return Response("define(() => () => {});", media_type="text/javascript")

    app.router.routes.insert(0, Route("/_solara/cdn/katex{rest:path}", no_katex))
    return app
