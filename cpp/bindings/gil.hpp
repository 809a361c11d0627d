// Leaving and re-entering Python. Unlike pybind11's guards, these let a daemon thread outlive the
// interpreter.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <thread>
#include <utility>

#include "kroneig/runtime/parallel.hpp"

namespace py = pybind11;

namespace kroneig {

// Makes a call into Python's C API that may wait for the GIL. Before Python 3.14, a thread that
// does so during exit is ended by unwinding its stack, which aborts in a destructor and frees
// objects without the GIL. So it sleeps here instead, until the process ends.
template <class Call>
auto surviving_exit(const Call& call) {
  try {
    return call();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

// Null while this thread holds the GIL.
inline thread_local PyThreadState* released_state = nullptr;

inline void release_gil() { released_state = PyEval_SaveThread(); }

inline void retake_gil() {
  surviving_exit([] { PyEval_RestoreThread(std::exchange(released_state, nullptr)); });
}

// Lives while a kernel runs.
class Unlocked {
 public:
  Unlocked() { release_gil(); }
  ~Unlocked() { retake_gil(); }

 private:
  FlushSubnormals flush_;
};
using WithoutGil = py::call_guard<Unlocked>;

// Lives while a kernel calls back into Python, on the thread that called the kernel.
class Locked {
 public:
  Locked() {
    if (was_released_) retake_gil();
  }
  ~Locked() {
    if (was_released_) release_gil();
  }
  Locked(const Locked&) = delete;
  Locked& operator=(const Locked&) = delete;

 private:
  bool was_released_ = released_state != nullptr;
};

}  // namespace kroneig
