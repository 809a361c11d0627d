// Threads and interruption. Each calling thread owns its workers, so concurrent callers never
// wait for one another and a forked child simply starts new ones.
#pragma once

#include <cstddef>
#include <functional>

namespace kroneig {

using Index = std::ptrdiff_t;

// Sets how many threads the kernels called from this thread use; returns the previous count.
int set_threads(int count);
int threads();

// Runs task(0) ... task(count - 1) and rethrows the first exception. Tasks share the threads.
// Little work (in floating-point operations) is not worth waking a thread, and runs in place.
void parallel_for(Index count, double work, const std::function<void(Index)>& task);

// Splits [0, size) into one range per thread: task(part, begin, length).
void parallel_ranges(Index size, double work, const std::function<void(Index, Index, Index)>& task);

// Long loops call poll(), which throws if the user interrupts or a sibling task has failed.
void poll();
// For loops whose steps may be so short that reading the clock would show.
inline void poll_after(double work) {
  constexpr double kWorthAPoll = 1e5;  // A hundred times the cost of a poll.
  if (work > kWorthAPoll) poll();
}
void set_interrupt_check(void (*check)());

// Treats subnormal numbers as zero while it lives: the tails of localised states are full of them,
// and some processors are a hundred times slower on them.
class FlushSubnormals {
 public:
  FlushSubnormals();
  ~FlushSubnormals();
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  unsigned saved_ = 0;
};

}  // namespace kroneig
