"""Run the named benchmarks, or all of them, each in a process of its own."""

import os
import platform
import subprocess
import sys
from pathlib import Path


def main() -> int:
    known = sorted(p.stem[len("bench_") :] for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark is called {sorted(unknown)}; choose from {known}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = 0
    for name in sys.argv[1:] or known:
        print(f"\n== {name} ==", flush=True)
        command = [sys.executable, "-m", f"benchmarks.bench_{name}"]
        failed += subprocess.run(command, check=False).returncode != 0
    return failed


if __name__ == "__main__":
    sys.exit(main())
