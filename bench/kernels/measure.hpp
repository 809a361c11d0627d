// Rates, and the baselines that they are compared with. All times are processor time.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <ctime>
#include <string>

namespace kroneig::bench {

// The address of a routine in the linked BLAS or LAPACK.
void* linked(const std::string& name);

// The rate of a large product in BLAS, in floating-point operations a second.
double product_rate();

// The mean over a fifth of a second, after a first run that warms the caches.
template <class Task>
double seconds_for(const Task& task) {
  task();
  const std::clock_t start = std::clock();
  double runs = 0;
  for (int batch = 1; std::clock() - start < CLOCKS_PER_SEC / 5; runs += batch, batch *= 2) {
    for (int run = 0; run < batch; ++run) task();
  }
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / runs;
}

// The costs of one run of a kernel; zero where they do not apply.
struct Work {
  double flops = 0;
  double bytes = 0;
  double lapack_seconds = 0;
};

template <class Task>
void measure(benchmark::State& state, const Work& work, const Task& task) {
  const std::clock_t start = std::clock();
  for ([[maybe_unused]] auto run : state) benchmark::DoNotOptimize(task());
  const double total = static_cast<double>(std::max<std::clock_t>(std::clock() - start, 1));
  const double seconds = total / CLOCKS_PER_SEC / static_cast<double>(state.iterations());
  if (work.flops > 0) {
    state.counters["GFLOP/s"] = 1e-9 * work.flops / seconds;
    state.counters["% of BLAS"] = 100 * work.flops / seconds / product_rate();
  }
  if (work.bytes > 0) state.counters["GB/s"] = 1e-9 * work.bytes / seconds;
  if (work.lapack_seconds > 0) state.counters["x LAPACK"] = work.lapack_seconds / seconds;
}

}  // namespace kroneig::bench
