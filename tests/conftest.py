import os
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from pathlib import Path
from typing import NamedTuple

import awkward as ak
import hypothesis
import numpy as np
import pytest

import optimaljets as oj

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],  # the first call compiles
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(params=["spherical", "cylindrical"])
def kinematics(request):
    return request.param


@pytest.fixture(params=["fast", "gradient"])
def method(request):
    return request.param


@pytest.fixture
def sample(kinematics):
    """Some real events for the kinematics, in float64."""
    name, count = ("ee_ww", 20) if kinematics == "spherical" else ("pp_ttbar", 6)
    return ak.values_astype(oj.datasets.load(name)[:count], float)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "public").is_dir():
        pytest.skip("the larger data files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def nano_file(tmp_path_factory):
    """A small NanoAOD-style file of the bundled tt̄ events."""
    import uproot

    particles = oj.datasets.load("pp_ttbar")[:24]
    columns = {name: getattr(particles, name) for name in ("pt", "eta", "phi", "mass")}
    candidates = ak.zip(
        {
            **columns,
            "charge": ak.zeros_like(particles.pt, dtype=np.int32),
            "puppiWeight": ak.values_astype(particles.pt > 1, np.float32),
            "d0": particles.px,
        }
    )
    branches = {
        "PFCands": candidates,
        "Jet": ak.zip(columns)[ak.argsort(particles.pt, ascending=False)][:, :3],
        "run": np.full(24, 7, np.uint32),
        "luminosityBlock": np.ones(24, np.uint32),
        "event": np.arange(100, 124, dtype=np.uint64),
        "genWeight": np.resize(np.float32([0.5, 2, -1]), 24),
    }
    path = tmp_path_factory.mktemp("nano") / "nano.root"
    with uproot.recreate(path) as file:
        types = {name: ak.Array(array).type.content for name, array in branches.items()}
        file.mktree("Events", types).extend(branches)
    return path


@pytest.fixture(scope="session")
def open_nano(nano_file):
    from coffea.nanoevents import NanoEventsFactory
    from nano_schema import Schema

    def open_events(mode, **options):
        files = {
            str(nano_file): {"object_path": "Events", "steps": [[0, 10], [10, 24]]}
            if mode == "dask"
            else "Events"
        }
        return NanoEventsFactory.from_root(
            files, schemaclass=Schema, mode=mode, **options
        ).events()

    open_events.schema = Schema
    return open_events


class Store(NamedTuple):
    """A folder on a server, and the same folder on this machine's disk."""

    url: str
    disk: Path


def _wait_for(log, server):
    for _ in range(600):
        if (
            log.exists()
            and "initialization completed.\n"
            in log.read_text().rpartition("------ xrootd anon")[2]
        ):
            return
        if server.poll() is not None:
            break
        time.sleep(0.05)
    pytest.fail("the XRootD server did not start")


@pytest.fixture(scope="session")
def xrootd_server():
    pytest.importorskip("fsspec_xrootd")
    # The wheel of the same name brings no server.
    if (program := shutil.which("xrootd")) is None:
        pytest.skip("needs the program xrootd, from the package xrootd-server")
    # It cannot be told to listen on loopback alone, but takes a socket as from systemd.
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    activate = ["sh", "-c", 'LISTEN_PID=$$ LISTEN_FDS=1 exec "$0" "$@" 3<&0 </dev/null']
    # Not in pytest's folder, which only its owner can enter.
    with listener, tempfile.TemporaryDirectory() as name:
        top = Path(name)
        (top / "data").mkdir()
        for folder in (top, top / "data"):
            folder.chmod(0o777)
        (top / "config").write_text(
            f"all.export /\noss.localroot {top}/data\nall.adminpath {top}\n"
            f"all.pidpath {top}\nxrd.allow host localhost\nxrd.network nodnr\n"
        )
        command = [program, "-c", top / "config", "-p", str(port), "-I", "v4"]
        command += ["-l", top / "log"] + ["-R", "nobody"] * (os.geteuid() == 0)
        with subprocess.Popen(
            activate + command,
            cwd=top,
            stdin=listener,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as server:
            try:
                _wait_for(top / "log", server)
                yield Store(f"root://127.0.0.1:{port}/", top / "data")
            finally:
                server.kill()


@pytest.fixture
def xrootd(xrootd_server):
    """An empty folder on a real XRootD server."""
    disk = Path(tempfile.mkdtemp(dir=xrootd_server.disk))
    disk.chmod(0o777)
    return Store(f"{xrootd_server.url}/{disk.name}", disk)


@pytest.fixture(scope="session")
def s3_server():
    """moto on loopback, and a client that knows no other server and no real keys."""
    s3fs = pytest.importorskip("s3fs", minversion="2025.3")
    moto_server = pytest.importorskip("moto.server")
    server = moto_server.ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = "http://127.0.0.1:{1}".format(*server.get_host_and_port())
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("no_proxy", "127.0.0.1")
        settings = {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint}
        patch.setitem(pytest.importorskip("fsspec.config").conf, "s3", settings)
        # Not the instance that the package gets, so it acts as another process would.
        yield s3fs.S3FileSystem(**settings, use_listings_cache=False)
    server.stop()


@pytest.fixture
def s3(s3_server):
    """The URL of an empty bucket."""
    bucket = uuid.uuid4().hex
    s3_server.mkdir(bucket)
    return f"s3://{bucket}"


@pytest.fixture(params=["memory", "xrootd", "s3"])
def remote(request):
    """The URL of an empty folder."""
    if request.param == "xrootd":
        return request.getfixturevalue("xrootd").url
    if request.param == "s3":
        return f"{request.getfixturevalue('s3')}/store"
    return f"memory://store/{uuid.uuid4().hex}"
