#include "kroneig/dense/eigh.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/reflectors.hpp"
#include "kroneig/dense/tridiagonal.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Of the real and imaginary parts; infinite if any is not finite.
double largest_part(const View& matrix) {
  double largest = 0;
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      for (const double part : {std::real(matrix(i, j)), std::imag(matrix(i, j))}) {
        largest = std::isnan(part) ? kInfinity : std::max(largest, std::abs(part));
      }
    }
  }
  return largest;
}

// Only then does the reduction keep huge entries apart from small ones.
bool is_tridiagonal(const View& matrix) {
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j + 1 < i; ++j) {
      if (matrix(i, j) != 0.0) return false;
    }
  }
  return true;
}

}  // namespace

// The loop of LAPACK's hetrd, with a poll after each panel.
Tridiagonal::Tridiagonal(const View& matrix)
    : diagonal(matrix.rows()),
      off_diagonal(RealVector::Zero(matrix.rows())),
      reflectors_(0.5 * (transposed(matrix) + matrix.conjugate())),
      taus_(matrix.rows()) {
  constexpr Index kWidestPanel = 32;  // LAPACK's choice.
  const auto& lapack = blas::routines<Scalar>;
  // Row i holds column i from the diagonal on, and is replaced by reflector i.
  Matrix& a = reflectors_;
  const Index size = a.rows();
  Index first = 0;
  for (Matrix work; size - first > 2 * kWidestPanel; poll()) {
    const Index rest = size - first;
    const Index width = std::min(kWidestPanel, blas::steps_in_a_call(flops(rest, rest, 1)));
    const Index next = first + width;
    work.resize(width + blas::kSpareColumn, rest);
    lapack.latrd('L', rest, width, &a(first, first), size, &off_diagonal[first], &taus_[first],
                 work.data(), rest);
    lapack.her2k('L', 'N', rest - width, width, -1, &a(first, next), size, &work(0, width), rest, 1,
                 &a(next, next), size);
    for (; first < next; ++first) diagonal[first] = real(a(first, first));
  }
  int status = 0;
  lapack.hetd2('L', size - first, &a(first, first), size, &diagonal[first], &off_diagonal[first],
               &taus_[first], &status);
  spell_out_reflectors(a.topRightCorner(size - 1, size - 1));
}

void Tridiagonal::rotate(Span rows, bool adjoint) const {
  const Index count = diagonal.size() - 1;
  reflect(rows.rightCols(count), reflectors_.topRightCorner(count, count), taus_.data(), adjoint);
}

Eigenpairs eigh(const View& matrix, Index count) {
  const Index size = matrix.rows();
  require(matrix.cols() == size && count >= 0, "an eigenproblem needs a square matrix");
  if (size == 0) return {};
  const double largest = largest_part(matrix);
  if (!std::isfinite(largest)) throw std::overflow_error("a projected matrix has overflowed");
  const double scale = std::ldexp(1.0, std::ilogb(std::max(largest, kTiny)));
  const Tridiagonal form(matrix * (1 / scale));
  const auto [values, all] =
      real_field::tridiagonal_eigh(form.diagonal, form.off_diagonal, is_tridiagonal(matrix));
  Matrix rows = all.topRows(std::min(count, size)).cast<Scalar>();
  form.rotate(rows, false);
  return {scale * values.head(rows.rows()), transposed(rows)};
}

Eigenpairs eigh(const View& matrix, const View& metric) {
  require(metric.rows() == metric.cols(), "a metric must be square");
  // Shorter combinations have squared lengths within fifty rounding errors of zero.
  constexpr double kDependent = 1e-7;
  // Unit diagonal first, so that a short direction is not mistaken for a dependent one.
  const RealVector lengths = metric.diagonal().real().cwiseMax(0).cwiseSqrt();
  const RealVector scales = (lengths.array() > 0).select(lengths.cwiseInverse(), 0);
  const Matrix basis =
      scales.asDiagonal() *
      orthonormaliser(scales.asDiagonal() * metric * scales.asDiagonal(), kDependent);
  Eigenpairs pairs = eigh(adjoint_product(basis, product(matrix, basis)));
  pairs.vectors = product(basis, pairs.vectors);
  return pairs;
}

Matrix orthonormaliser(const View& gram, double relative, double absolute, Index most) {
  const Eigenpairs pairs = eigh(-gram, most);
  const RealVector lengths = (-pairs.values).cwiseMax(0).cwiseSqrt();
  Index kept = 0;
  while (kept < lengths.size() && lengths[kept] > std::max(absolute, relative * lengths[0])) ++kept;
  return pairs.vectors.leftCols(kept) * lengths.head(kept).cwiseInverse().asDiagonal();
}

}  // namespace kroneig::KRONEIG_FIELD
