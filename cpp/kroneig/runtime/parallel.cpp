#include "kroneig/runtime/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#ifndef _WIN32
#include <pthread.h>
#endif
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace kroneig {
namespace {

using Clock = std::chrono::steady_clock;
// Operations that take as long as handing a job to a spinning worker.
constexpr double kWorthAThread = 2e5;
// Jobs come in bursts, and waking a sleeping thread takes longer than many of them.
constexpr auto kSpinTime = std::chrono::microseconds(500);
// A caller that waits for its workers longer than this naps, and loses at most 2%.
constexpr auto kWaitTime = std::chrono::milliseconds(5);
constexpr auto kNapTime = std::chrono::microseconds(100);
// Prompt for a user, and rare enough that queueing for the GIL costs little.
constexpr auto kPollPeriod = std::chrono::milliseconds(50);
// Far beyond what pays; a mistaken count must not exhaust the system.
constexpr int kMostThreads = 256;

struct Cancelled : std::exception {};

struct Job {
  const std::function<void(Index)>& task;
  Index count;
  int threads_per_task;
  const Job* parent;
  std::atomic<Index> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error{};

  void record_failure() {
    if (!failed.exchange(true)) error = std::current_exception();
  }
};

std::atomic<void (*)()> interrupt_check{nullptr};
std::atomic<int> forks{0};
thread_local int thread_budget = 1;
thread_local bool is_worker = false;
thread_local const Job* current_job = nullptr;

void work_on(Job& job) {
  const int budget = std::exchange(thread_budget, job.threads_per_task);
  const Job* outer = std::exchange(current_job, &job);
  try {
    for (Index i = job.next++; i < job.count; i = job.next++) {
      poll();
      job.task(i);
    }
  } catch (...) {
    job.record_failure();
  }
  current_job = outer;
  thread_budget = budget;
}

// What a caller shares with its workers.
struct Board {
  std::mutex mutex;
  std::condition_variable posted;
  std::atomic<unsigned> posts{0};
  std::atomic<int> busy{0};
  Job* job = nullptr;
  int vacancies = 0;
  bool closed = false;
};

void serve(const std::shared_ptr<Board>& board) {
  is_worker = true;
  const FlushSubnormals flush;
  for (unsigned seen = 0;;) {
    const auto deadline = Clock::now() + kSpinTime;
    while (board->posts == seen && Clock::now() < deadline) std::this_thread::yield();
    std::unique_lock<std::mutex> lock(board->mutex);
    board->posted.wait(lock, [&] { return board->closed || board->posts != seen; });
    if (board->closed) return;
    seen = board->posts;
    if (board->vacancies == 0) continue;
    --board->vacancies;
    ++board->busy;
    Job& job = *board->job;
    lock.unlock();
    work_on(job);
    --board->busy;
  }
}

class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  ~Team() {
    if (!board_ || born_ != forks) return;
    const std::lock_guard<std::mutex> lock(board_->mutex);
    board_->closed = true;
    board_->posted.notify_all();
  }

  void run(Job& job, int helpers) {
    hire(helpers);
    post(&job, helpers);
    work_on(job);
    post(nullptr, 0);
    const auto deadline = Clock::now() + kWaitTime;
    while (board_->busy > 0) {
      try {
        poll();
      } catch (...) {
        job.record_failure();
      }
      if (Clock::now() < deadline) {
        std::this_thread::yield();
      } else {
        std::this_thread::sleep_for(kNapTime);
      }
    }
  }

 private:
  void hire(int helpers) {
    // After a fork the workers are gone. Their share keeps the old board, maybe locked, alive.
    if (!board_ || born_ != forks) {
      board_ = std::make_shared<Board>();
      born_ = forks;
      size_ = 0;
    }
    try {
      for (; size_ < helpers; ++size_) std::thread(serve, board_).detach();
    } catch (const std::system_error&) {
      return;  // The threads that exist do the work.
    }
  }

  void post(Job* job, int vacancies) {
    {
      const std::lock_guard<std::mutex> lock(board_->mutex);
      board_->job = job;
      board_->vacancies = vacancies;
      if (job == nullptr) return;
      ++board_->posts;
    }
    board_->posted.notify_all();
  }

  std::shared_ptr<Board> board_;
  int born_ = 0;
  int size_ = 0;
};

Team& team_for_nesting_level() {
#ifndef _WIN32
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] { ++forks; });
#endif
  thread_local std::deque<Team> teams;
  std::size_t level = 0;
  for (const Job* job = current_job; job != nullptr; job = job->parent) ++level;
  while (teams.size() <= level) teams.emplace_back();
  return teams[level];
}

}  // namespace

int set_threads(int count) {
  return std::exchange(thread_budget, std::clamp(count, 1, kMostThreads));
}

int threads() { return thread_budget; }

void parallel_for(Index count, double work, const std::function<void(Index)>& task) {
  const int used = static_cast<int>(std::min<Index>(count, thread_budget));
  if (used <= 1 || work < kWorthAThread) {
    for (Index i = 0; i < count; ++i) {
      if (work >= kWorthAThread) poll();
      task(i);
    }
    return;
  }
  Job job{task, count, thread_budget / used, current_job};
  team_for_nesting_level().run(job, used - 1);
  if (job.failed) std::rethrow_exception(job.error);
}

void parallel_ranges(Index size, double work,
                     const std::function<void(Index, Index, Index)>& task) {
  const Index parts = work < kWorthAThread ? 1 : std::clamp<Index>(size, 1, thread_budget);
  parallel_for(parts, work, [&](Index part) {
    const Index begin = size * part / parts;
    task(part, begin, size * (part + 1) / parts - begin);
  });
}

void poll() {
  for (const Job* job = current_job; job != nullptr; job = job->parent) {
    if (job->failed) throw Cancelled();
  }
  thread_local Clock::time_point due;
  const auto check = interrupt_check.load();
  if (is_worker || check == nullptr || Clock::now() < due) return;
  due = Clock::now() + kPollPeriod;
  check();
}

void set_interrupt_check(void (*check)()) { interrupt_check = check; }

#ifdef __SSE2__
FlushSubnormals::FlushSubnormals() : saved_(_mm_getcsr()) {
  constexpr unsigned kFlushResultsAndInputs = 0x8040;
  _mm_setcsr(saved_ | kFlushResultsAndInputs);
}
FlushSubnormals::~FlushSubnormals() { _mm_setcsr(saved_); }
#else
FlushSubnormals::FlushSubnormals() = default;
FlushSubnormals::~FlushSubnormals() = default;
#endif

}  // namespace kroneig
