// How well a few products match a table, in one pass over it.
#pragma once

#include <cstddef>

namespace kroneig {

// Row-major.
struct RealTable {
  const double* data;
  std::ptrdiff_t rows;
  std::ptrdiff_t cols;
  std::ptrdiff_t stride;
};

// The largest modulus in a * b - c; NaN if one is not finite.
double largest_misfit(RealTable a, RealTable b, RealTable c);

}  // namespace kroneig
