"""Starts the programs that the tests talk to: clod itself, and real servers on loopback."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[1]
BINARY = Path(os.environ.get("CLOD") or ROOT / "target/release" / ("clod.exe" if os.name == "nt" else "clod"))
# A program that runs another system's binary: `wine` or `qemu-aarch64`.
RUNNER = os.environ.get("CLOD_RUNNER", "").split()
SYSTEM = "wine" if RUNNER == ["wine"] else {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")
IS_WINDOWS = SYSTEM in ("windows", "wine")
PIP = [sys.executable, "-m", "pip", "-q", "--disable-pip-version-check"]

# Windows has no name for it, and must be able to load the tests that it skips.
KILL = getattr(signal, "SIGKILL", None)
backdating = pytest.mark.not_on("windows", "wine", reason="only a file's size and date tell that it changed")
needs_signals = pytest.mark.not_on("windows", reason="Python cannot send Ctrl-C to one process, nor pause it")


def lacking(what):
    """Skips a test whose prerequisite is absent, except in CI, where nothing may be skipped."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")


def program(name):
    """The path of a program that scripts/test installs."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or lacking(name)


def environment(extra=None):
    """This process's environment, cut off from the developer's own cloud accounts, proxies and grids."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("AWS_", "PROJ_")) and not name.lower().endswith("_proxy")
    }
    isolation = {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }
    extra = extra or {}
    if IS_WINDOWS:
        # Wine passes WINETMP on as TMP.
        names = {"TMPDIR": "WINETMP" if SYSTEM == "wine" else "TMP", "HOME": "USERPROFILE"}
        extra = {names.get(name, name): native(value) for name, value in extra.items()}
    return inherited | isolation | {name: str(value) for name, value in extra.items()}


def native(word):
    """An argument as text. Under Wine, a path is given as a user of Windows would give it."""
    if SYSTEM == "wine" and isinstance(word, Path):
        return "Z:" * word.is_absolute() + str(word).replace("/", "\\")
    return str(word)


def as_here(message):
    """A message with Wine's paths in the form that the tests know."""
    return message.replace("Z:\\", "/").replace("\\", "/") if SYSTEM == "wine" else message


class Clod:
    """Runs the binary under test. Arguments may be paths and numbers."""

    path = BINARY

    def command(self, *arguments):
        return [*map(program, RUNNER), self.path, *map(native, arguments)]

    def __call__(self, *arguments, status=0, env=None, timeout=300, **options):
        """Runs a command to its end and checks its exit status, unless `status` is None."""
        done = subprocess.run(
            self.command(*arguments),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=environment(env),
            timeout=timeout,
            **options,
        )
        done.stderr = as_here(done.stderr)
        assert "panicked" not in done.stderr, done.stderr
        assert status in (None, done.returncode), f"exit status {done.returncode}: {done.stderr}"
        return done

    def json(self, *arguments, **options):
        """The parsed output of a command, which is given `--json`."""
        return json.loads(self(*arguments, "--json", **options).stdout)

    def start(self, *arguments, env=None, **options):
        """A context manager for a command that keeps running, with its standard output piped."""
        command = self.command(*arguments)
        return running(command, stdout=subprocess.PIPE, encoding="utf-8", env=environment(env), **options)


@contextlib.contextmanager
def running(command, **options):
    """A process that is stopped on leaving the block."""
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_for_port(port, process, seconds=60):
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return
        time.sleep(0.02)
    raise RuntimeError(f"{process.args[0]} did not listen on port {port}")


@contextlib.contextmanager
def clod_server(site, env=None):
    """The URL of `clod serve SITE`."""
    with Clod().start("serve", site, "--port", 0, env=env) as process:
        url = process.stdout.readline().strip()
        assert url.startswith("http://127.0.0.1:"), f"clod serve printed {url!r}"
        yield url


@contextlib.contextmanager
def nginx_server(root, work, directives=""):
    """The URL of an nginx that serves `root`, with `directives` added to its server block."""
    port = free_port()
    scheme, tls = ("https", "ssl") if "ssl_certificate" in directives else ("http", "")
    scratch = "".join(
        f'{kind}_temp_path "{work}";' for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (work / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid "{work}/nginx.pid";
        events {{}}
        http {{
            {scratch}
            access_log "{work}/access.log";
            types {{ text/html html; text/javascript js; application/json json; application/wasm wasm; }}
            default_type application/octet-stream;
            server {{ listen 127.0.0.1:{port} {tls}; root "{root}"; {directives} }}
        }}
    """)
    with running([program("nginx"), "-p", work, "-e", "stderr", "-c", work / "nginx.conf"]) as process:
        wait_for_port(port, process)
        yield f"{scheme}://127.0.0.1:{port}/"


def fetch(url, headers=None, method="GET"):
    """One request with its path sent as it is. The answer has `status`, `headers` and `body`."""
    parts = urlsplit(url)
    with contextlib.closing(HTTPConnection(parts.netloc, timeout=60)) as connection:
        connection.request(method, url.partition(parts.netloc)[2], headers=headers or {})
        answer = connection.getresponse()
        answer.body = answer.read()
        return answer


def assert_shows(command, scan):
    """An installed `clod` command serves a scan with the viewer, from another folder than the checkout."""
    arguments = [command, "view", scan, "--no-open", "--port", "0"]
    with running(arguments, stdout=subprocess.PIPE, text=True, cwd=scan.parent, env=environment()) as process:
        url = process.stdout.readline().strip()
        assert json.loads(fetch(url + "clod.json").body)["layers"][0]["points"] > 0
        assert fetch(url + "viewer/engine_bg.wasm").body.startswith(b"\0asm")
