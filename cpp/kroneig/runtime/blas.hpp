// The table of BLAS and LAPACK routines. The kernels link to no library: the extension fills the
// table from SciPy, and the benchmarks from the library that they link.
#pragma once

#include <complex>
#include <functional>
#include <limits>
#include <stdexcept>
#include <string>

#include "kroneig/runtime/parallel.hpp"

namespace kroneig::blas {

// A call cannot be interrupted, so callers split their work into calls of about this many
// operations: a tenth of a second where memory is the limit.
constexpr double kLongestCall = 5e8;

inline Index steps_in_a_call(double work_of_a_step) {
  return 1 + static_cast<Index>(kLongestCall / work_of_a_step);
}

// OpenBLAS's zgemv can read one stride past a vector, such as a row of a work array.
constexpr Index kSpareColumn = 1;

// find("dgemm") gives the address of that routine, which takes 32-bit integers.
void load(const std::function<void*(const std::string&)>& find);

// Waits for the running calls, and holds back all later ones for good. A library frees its buffers
// when the process exits, even under a thread that is using them.
void shut_down();

// Counts as a running call while it lives.
struct Running {
  Running();
  ~Running();
  Running(const Running&) = delete;
  Running& operator=(const Running&) = delete;
};

struct Int {
  Int(Index size) : value(static_cast<int>(size)) {
    if (size > std::numeric_limits<int>::max()) {
      throw std::overflow_error("a matrix is too large for the 32-bit integers of BLAS");
    }
  }
  int value;
};

// Takes inputs by value, and passes everything by address, as Fortran does. Wrong sizes make the
// library print or abort, so callers return early on empty matrices.
template <class... Arguments>
struct Routine {
  void* address = nullptr;

  void operator()(Arguments... arguments) const {
    const Running running;
    reinterpret_cast<void (*)(decltype(by_address(arguments))...)>(address)(
        by_address(arguments)...);
  }

 private:
  template <class T>
  static auto by_address(T& argument) {
    if constexpr (std::is_pointer_v<T>) {
      return argument;
    } else if constexpr (std::is_same_v<T, Int>) {
      return &argument.value;
    } else {
      return &argument;
    }
  }
};

// Under the complex names; for double, "he" stands for "sy".
template <class T>
struct Routines {
  Routine<char, char, Int, Int, Int, T, const T*, Int, const T*, Int, T, T*, Int> gemm;
  Routine<char, char, Int, Int, T, const T*, Int, const T*, Int, double, T*, Int> her2k;
  Routine<char, Int, T*, Int, int*> potrf;
  Routine<char, char, char, char, Int, Int, T, const T*, Int, T*, Int> trsm;
  Routine<Int, Int, Int, Int, int*, T*, Int, int*, T*, double*, double*, T*, T*, Int> laqps;
  Routine<char, Int, T*, Int, double*, double*, T*, int*> hetd2;
  Routine<char, Int, Int, T*, Int, double*, T*, T*, Int> latrd;
};

struct TridiagonalRoutines {
  Routine<char, Int, double*, double*, double*, Int, double*, int*> steqr;
  Routine<char, Int, double*, double*, double*, Int, double*, Int, int*, Int, int*> stedc;
  Routine<Int, int*, Int, Int, double*, double*, Int, int*, double*, Int, double*, double*, double*,
          Int, double*, int*, int*, int*, double*, int*, int*, int*>
      laed8;
  Routine<Int, Int, Int, Int, double*, double*, Int, double, double*, double*, double*, Int, int*>
      laed9;
};

template <class T>
inline Routines<T> routines;
inline TridiagonalRoutines tridiagonal;

}  // namespace kroneig::blas
