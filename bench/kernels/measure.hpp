// Rates, and the baselines that they are compared with. All times are processor time.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <ctime>
#include <limits>

namespace kroneig::bench {

// The rate of a large product in BLAS, in floating-point operations a second.
double product_rate();

// The least of a few timings.
template <class Task>
double seconds_for(const Task& task) {
  double least = std::numeric_limits<double>::infinity();
  for (int run = 0; run < 7; ++run) {
    const std::clock_t start = std::clock();
    task();
    least = std::min(least, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return least;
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
