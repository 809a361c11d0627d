// Cuppen's divide and conquer. LAPACK does all of it in one call, which cannot be interrupted, so
// the top levels of a large problem are put together here from LAPACK's parts.
#include "kroneig/dense/tridiagonal.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/runtime/blas.hpp"

#if !KRONEIG_COMPLEX

namespace kroneig::real_field {
namespace {

// Calls of up to a tenth of a second, and of half a second.
constexpr Index kLargestInOneCall = 1000;
constexpr Index kLargestGraded = 500;

void require_convergence(int status) {
  if (status != 0) throw std::runtime_error("a dense eigenproblem did not converge");
}

TridiagonalPairs solve_in_one_call(RealVector diagonal, RealVector off_diagonal, bool graded) {
  const Index size = diagonal.size();
  TridiagonalPairs out{std::move(diagonal), RealMatrix(size, size)};
  RealVector work(1 + 4 * size + size * size);
  std::vector<int> integers(3 + 5 * size);
  int status = 0;
  if (graded && size <= kLargestGraded) {
    blas::tridiagonal.steqr('I', size, out.values.data(), off_diagonal.data(), out.rows.data(),
                            size, work.data(), &status);
  } else {
    blas::tridiagonal.stedc('I', size, out.values.data(), off_diagonal.data(), out.rows.data(),
                            size, work.data(), work.size(), integers.data(), length(integers),
                            &status);
  }
  require_convergence(status);
  return out;
}

// The pairs of the two halves side by side, plus the coupling of rank one; in no order.
TridiagonalPairs merge_halves(const Pair<TridiagonalPairs>& halves, double coupling) {
  const Index cut = halves[0].values.size();
  const Index size = cut + halves[1].values.size();
  TridiagonalPairs out{RealVector(size), RealMatrix::Zero(size, size)};
  RealVector update(size);
  std::vector<int> ascending(size);
  for (Index i = 0; i < size; ++i) {
    const auto& [values, rows] = halves[i < cut ? 0 : 1];
    const Index first = i < cut ? 0 : cut;
    out.values[i] = values[i - first];
    std::copy_n(&rows(i - first, 0), rows.cols(), &out.rows(i, first));
    update[i] = out.rows(i, i < cut ? cut - 1 : cut);
    ascending[i] = static_cast<int>(i - first + 1);
  }

  // Deflation finishes all pairs but the first `open`.
  int open = 0;
  int rotations = 0;
  int status = 0;
  RealVector poles(size), weights(size), work(2 * size);
  RealMatrix rows(size, size);
  std::vector<int> integers(5 * size);
  blas::tridiagonal.laed8(
      1, &open, size, size, out.values.data(), out.rows.data(), size, ascending.data(), &coupling,
      cut, update.data(), poles.data(), rows.data(), size, weights.data(), integers.data(),
      &rotations, &integers[size], work.data(), &integers[3 * size], &integers[4 * size], &status);
  if (open == 0) return out;
  poll();
  RealMatrix mix(open, open);
  blas::tridiagonal.laed9(open, 1, open, size, out.values.data(), out.rows.data(), size, coupling,
                          poles.data(), weights.data(), mix.data(), open, &status);
  require_convergence(status);
  set_product(out.rows.topRows(open), mix, rows.topRows(open));
  return out;
}

}  // namespace

TridiagonalPairs tridiagonal_eigh(RealVector diagonal, RealVector off_diagonal, bool graded) {
  const Index size = diagonal.size();
  // This cuts off a wall. LAPACK's stricter test would let its rounding errors into the rest.
  for (Index i = 0; i + 1 < size; ++i) {
    const double beside = std::abs(diagonal[i]) + std::abs(diagonal[i + 1]);
    if (2 * std::abs(off_diagonal[i]) <= kEpsilon * beside) off_diagonal[i] = 0;
  }
  if (size <= kLargestInOneCall) {
    return solve_in_one_call(std::move(diagonal), std::move(off_diagonal), graded);
  }
  // The merge assumes entries of about 1.
  double scale = kTiny;
  for (Index i = 0; i < size; ++i) {
    scale = std::max({scale, std::abs(diagonal[i]), i > 0 ? std::abs(off_diagonal[i - 1]) : 0});
  }
  diagonal /= scale;
  off_diagonal /= scale;
  const Index cut = size / 2;
  const double coupling = off_diagonal[cut - 1];
  diagonal[cut - 1] -= std::abs(coupling);
  diagonal[cut] -= std::abs(coupling);
  Pair<TridiagonalPairs> halves;
  parallel_for(2, flops(cut, cut, cut), [&](Index half) {
    const Index count = half == 0 ? cut : size - cut;
    halves[half] = tridiagonal_eigh(diagonal.segment(half * cut, count),
                                    off_diagonal.segment(half * cut, count), false);
  });
  const TridiagonalPairs merged = merge_halves(halves, coupling);

  const std::vector<Index> order = ascending_order(merged.values);
  return {scale * chosen_entries(merged.values, order), chosen_rows(merged.rows, order)};
}

}  // namespace kroneig::real_field

#endif
