"""Against a real scheduler and two workers on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from morphcli.run import cluster
from tests.helpers import listing, photo


def start(stack, folder, *words):
    command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
    process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_files_and_pieces_on_a_cluster(shell, morph, tmp_path_factory):
    from distributed import Client

    for number in range(10):
        photo(f"in/{number}.png", (300, 300), seed=number)
    np.save("large.npy", np.random.default_rng(0).integers(0, 255, (700, 700), np.uint8))
    jobs = [
        "median -s disk:14 in -o {}/",
        "open --fg dark large.npy --memory 300K -o {}/large.tif",
        "measure -q in -o {}/table.csv",
    ]
    elsewhere = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        start(stack, elsewhere, "scheduler", "--port", "0")
        workers = [
            start(stack, elsewhere, "worker", "--nthreads", "1", "--no-nanny") for _ in range(2)
        ]
        for line in jobs:
            morph(line.format("local") + " -j 1")
        record = elsewhere / "scheduler.json"
        wait_for(lambda: record.exists() and record.read_text().endswith("}"))
        address = json.loads(record.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        first, *others = (f"morph {line.format('remote')} --scheduler {address}" for line in jobs)
        with subprocess.Popen(first.split(), stderr=subprocess.PIPE) as running:
            wait_for(lambda: list(Path("remote").glob("*.png")) or running.poll() is not None)
            workers[0].kill()
            assert len(listing("remote")) < 10
            assert running.communicate(timeout=60)[1] == b"" and running.returncode == 0
        shell("; ".join(others))
    assert listing("remote") == listing("local") and len(listing("local")) == 12
    assert all(
        Path("remote", name).read_bytes() == Path("local", name).read_bytes()
        for name in listing("local")
    )


def test_an_unreachable_scheduler(morph, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    photo("in.png")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = morph(f"erode in.png -o out.png --scheduler {address}", status=1)
    assert done.err == f"morph: cannot reach a Dask scheduler at {address}; is one running there?\n"
