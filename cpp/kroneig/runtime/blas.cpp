#include "kroneig/runtime/blas.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <thread>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace kroneig::blas {
namespace {

using Find = std::function<void*(const std::string&)>;

// OpenBLAS has buffers for at least this many calls at once, or one for each core, and complains
// when they run out.
constexpr int kLeastBuffers = 48;
int most_calls = kLeastBuffers;

// A readers-writer lock. Unlike std::shared_mutex it never starves the writer, and survives a fork.
std::atomic<int> calls{0};
std::atomic<int> holds{0};

// Waiting is rare, and lasts about as long as a call.
constexpr auto kRetryTime = std::chrono::microseconds(200);
void wait_a_little() { std::this_thread::sleep_for(kRetryTime); }

void hold_calls() {
  ++holds;
  while (calls > 0) wait_a_little();
}

// Wider integers would also overwrite the second entry.
bool has_32_bit_integers(const Find& find) {
  alignas(std::int64_t) std::array<int, 2> major{-1, -1};
  std::int64_t rest = 0;
  Routine<void*, void*, void*>{find("ilaver")}(major.data(), &rest, &rest);
  return major[1] == -1;
}

template <class T>
void load_field(const Find& find, const std::string& field, const std::string& hermitian) {
  routines<T> = {{find(field + "gemm")},  {find(field + hermitian + "r2k")},
                 {find(field + "potrf")}, {find(field + "trsm")},
                 {find(field + "laqps")}, {find(field + hermitian + "td2")},
                 {find(field + "latrd")}};
}

}  // namespace

void load(const Find& find) {
  most_calls = std::max(kLeastBuffers, static_cast<int>(std::thread::hardware_concurrency()));
  if (!has_32_bit_integers(find)) throw std::runtime_error("LAPACK must take 32-bit integers");
  load_field<double>(find, "d", "sy");
  load_field<std::complex<double>>(find, "z", "he");
  tridiagonal = {{find("dsteqr")}, {find("dstedc")}, {find("dlaed8")}, {find("dlaed9")}};
#ifndef _WIN32
  // A child must not inherit a lock that another thread holds inside the library.
  [[maybe_unused]] static const int registered =
      pthread_atfork(hold_calls, [] { --holds; }, [] { calls = holds = 0; });
#endif
}

void shut_down() { hold_calls(); }

Running::Running() {
  while (++calls > most_calls || holds > 0) {
    --calls;
    while (calls >= most_calls || holds > 0) wait_a_little();
  }
}

Running::~Running() { --calls; }

}  // namespace kroneig::blas
