#include "kroneig/dense/copies.hpp"

#include <algorithm>

namespace kroneig::KRONEIG_FIELD {

void copy(Span out, const View& from) {
  eigen_assert(out.rows() == from.rows() && out.cols() == from.cols());
  if (from.size() == 0) return;
  const bool contiguous = out.outerStride() == out.cols() && from.outerStride() == from.cols();
  for (Index i = 0; i < (contiguous ? 1 : from.rows()); ++i) {
    std::copy_n(from.data() + i * from.outerStride(), contiguous ? from.size() : from.cols(),
                out.data() + i * out.outerStride());
  }
}

void copy_transposed(Span out, const View& from) {
  eigen_assert(out.rows() == from.cols() && out.cols() == from.rows());
  constexpr Index kRows = 32;  // A cache line of each stays in cache until it is used up.
  const Index stride = from.outerStride();
  for (Index first = 0; first < from.rows(); first += kRows) {
    const Index rows = std::min(kRows, from.rows() - first);
    for (Index j = 0; j < from.cols(); ++j) {
      const Scalar* column = from.data() + first * stride + j;
      Scalar* row = out.data() + j * out.outerStride() + first;
#pragma GCC unroll 4
      for (Index i = 0; i < rows; ++i) row[i] = column[i * stride];
    }
  }
}

Matrix copied(const View& from) {
  Matrix out(from.rows(), from.cols());
  copy(out, from);
  return out;
}

Matrix transposed(const View& from) {
  Matrix out(from.cols(), from.rows());
  copy_transposed(out, from);
  return out;
}

Matrix adjoint_of(const View& from) {
  Matrix out = transposed(from);
  if constexpr (kComplex) out = out.conjugate();
  return out;
}

Matrix chosen_rows(const View& from, const std::vector<Index>& rows) {
  Matrix out(length(rows), from.cols());
  for (Index i = 0; i < out.rows(); ++i) {
    std::copy_n(from.row(rows[i]).data(), from.cols(), out.row(i).data());
  }
  return out;
}

RealVector chosen_entries(const RealVector& from, const std::vector<Index>& entries) {
  RealVector out(length(entries));
  for (Index i = 0; i < out.size(); ++i) out[i] = from[entries[i]];
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
