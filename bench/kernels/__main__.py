"""Build and run the C++ microbenchmarks. Further arguments go to Google Benchmark.

Needs CMake, Google Benchmark and LAPACK (Debian: cmake libbenchmark-dev libopenblas-dev).
"""

import os
import subprocess
import sys
from pathlib import Path

from kroneig import _native

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "kernels"
OUT = ROOT / "bench" / "out"


def main() -> int:
    options = ["-DKRONEIG_PYTHON=OFF", "-DKRONEIG_BENCHMARKS=ON", f"-DKRONEIG_ISAS={_native.BUILD}"]
    configure = ["cmake", "-S", ROOT, "-B", BUILD, f"-DPython_EXECUTABLE={sys.executable}"]
    build = ["cmake", "--build", BUILD, "--target", "kernel_benchmarks", "--parallel", "2"]
    run = [
        BUILD / "bench" / "kernels" / "kernel_benchmarks",
        "--benchmark_counters_tabular=true",
        f"--benchmark_out={OUT / 'kernels.json'}",
        *sys.argv[1:],
    ]
    OUT.mkdir(exist_ok=True)
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    for command in (configure + options, build, run):
        if status := subprocess.run(command, env=environment, check=False).returncode:
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
