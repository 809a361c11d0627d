#include "kroneig/dense/misfit.hpp"

#include <cmath>

namespace kroneig {
namespace {

// Follows so many columns at once, in the registers.
template <std::ptrdiff_t Width>
double misfit_of_strip(RealTable a, RealTable b, RealTable c, std::ptrdiff_t first) {
  double largest[Width] = {};
  double spoilt[Width] = {};
  for (std::ptrdiff_t i = 0; i < c.rows; ++i) {
    double sums[Width] = {};
    for (std::ptrdiff_t k = 0; k < a.cols; ++k) {
      const double weight = a.data[i * a.stride + k];
#pragma omp simd
      for (std::ptrdiff_t j = 0; j < Width; ++j)
        sums[j] += weight * b.data[k * b.stride + first + j];
    }
#pragma omp simd
    for (std::ptrdiff_t j = 0; j < Width; ++j) {
      const double misfit = std::fabs(sums[j] - c.data[i * c.stride + first + j]);
      largest[j] = largest[j] > misfit ? largest[j] : misfit;
      spoilt[j] += 0 * misfit;
    }
  }
  double out = 0;
  double zero = 0;
#pragma omp simd reduction(max : out) reduction(+ : zero)
  for (std::ptrdiff_t j = 0; j < Width; ++j) {
    out = out > largest[j] ? out : largest[j];
    zero += spoilt[j];
  }
  return out + zero;
}

}  // namespace

double largest_misfit(RealTable a, RealTable b, RealTable c) {
  constexpr std::ptrdiff_t kStrip = 16;
  double largest = 0;
  for (std::ptrdiff_t first = 0; first < c.cols && !std::isnan(largest);) {
    const bool is_whole = first + kStrip <= c.cols;
    const double own = (is_whole ? misfit_of_strip<kStrip> : misfit_of_strip<1>)(a, b, c, first);
    largest = largest > own ? largest : own;
    first += is_whole ? kStrip : 1;
  }
  return largest;
}

}  // namespace kroneig
