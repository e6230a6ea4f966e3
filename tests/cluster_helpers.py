"""Simulators and checks that the tests of Dask and of batch systems share."""

import asyncio
import contextlib
import ssl
from pathlib import Path

import psutil
import pytest
from helpers import counting_script

ODD = 'my study\'s "50%j" $HOME; (a&b) #1 \\é'
UNTIL_GO = "while not os.path.exists(HERE + '/go'): time.sleep(0.1)\n"


def graceful_script(seconds):
    """Like a solver that stops cleanly on SIGTERM, with half a result. `begun` lists the calls."""
    return counting_script(f"""
        import signal
        signal.signal(signal.SIGTERM, lambda *_: (print(-1), sys.exit(0)))
        begun = open(HERE + '/calls.txt').read().split()
        open(f'{{HERE}}/pid-{{len(begun)}}', 'w').write(str(os.getpid()))
        time.sleep({seconds})
        print(a + 2 * b)
    """)


def journalled_failures():
    return Path("study/journal/main.jsonl").read_text().count('"failure"')


def listening(processes):
    addresses = set()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            connections = getattr(process, "net_connections", None) or process.connections
            addresses |= {c.laddr for c in connections() if c.status == psutil.CONN_LISTEN}
    return addresses


def assert_strangers_are_refused(processes, study):
    """Every port of the test's own cluster answers to its certificate, and to nothing else."""
    from distributed import Client, Security
    from distributed.core import rpc

    [keys] = Path(study).glob(".cluster-keys-*")
    assert {path.stat().st_mode & 0o077 for path in (keys, *keys.iterdir())} == {0}
    own = Security(
        tls_ca_file=str(keys / "tls_ca_file"),
        tls_client_cert=str(keys / "tls_worker_cert"),
        tls_client_key=str(keys / "tls_worker_key"),
    )
    # The strangers trust the cluster, so that it is the cluster which refuses.
    other = Security.temporary()
    other.tls_ca_file = own.tls_ca_file
    bare = ssl.create_default_context(cafile=own.tls_ca_file)
    bare.check_hostname = False

    async def identity(address, arguments, timeout):
        async with rpc(address, connection_args=arguments, timeout=timeout) as server:
            return (await server.identity())["type"]

    found = {}
    for ip, port in listening(processes):
        assert ip == "127.0.0.1"
        tls, tcp = f"tls://{ip}:{port}", f"tcp://{ip}:{port}"
        found[asyncio.run(identity(tls, own.get_connection_args("client"), 30))] = tls
        for address, arguments in (
            (tcp, {}),
            (tls, {"ssl_context": bare}),
            (tls, other.get_connection_args("client")),
        ):
            with pytest.raises(OSError):
                asyncio.run(identity(address, arguments, 0.3))
    assert found.keys() == {"Scheduler", "Nanny", "Worker"}
    with pytest.raises(OSError):
        Client(found["Scheduler"], security=other, timeout=1)
