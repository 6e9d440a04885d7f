"""Starts the desk of an installed pmsched, and asks for its page, its assets and each view of the sample."""

import json
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

with subprocess.Popen([sys.argv[1], "open", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
    try:
        root, _, token = next(line.strip() for line in server.stdout if line.startswith("http")).partition("?")

        def ask(path, body=None):
            content = json.dumps(body).encode() if body else None
            return build_opener(ProxyHandler({})).open(f"{root}{path}?{token}", content, timeout=60).read()

        assert all(map(ask, ["", "desk.css", "desk.js"]))
        ask("act", {"revision": 0, "action": "sample", "given": {}, "view": {}})
        for tab in ("plan", "what-if", "week"):
            assert json.loads(ask("view", {"view": {"tab": tab}}))["screen"] == tab
        print("The desk shows the sample.")
    finally:
        server.terminate()
