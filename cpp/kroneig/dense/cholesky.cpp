#include "kroneig/dense/cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Larger matrices are halved, so that products do the work.
constexpr Index kLargestCholesky = 24;

// For a = [G X] with G = R^H R, it sets the part above the diagonal to [R R^-H X].
bool eliminate_rows(Span a) {
  const Index size = a.rows();
  if (size <= kLargestCholesky) {
    const auto& lapack = blas::routines<Scalar>;
    int status = 0;
    lapack.potrf('L', size, a.data(), a.outerStride(), &status);
    if (status != 0 || a.cols() == size) return status == 0;
    lapack.trsm('R', 'L', 'C', 'N', a.cols() - size, size, 1, a.data(), a.outerStride(),
                &a(0, size), a.outerStride());
    return true;
  }
  const Index half = size / 2;
  if (!eliminate_rows(a.topRows(half))) return false;
  const View done = a.topRightCorner(half, a.cols() - half);
  const Span rest = a.bottomRightCorner(size - half, done.cols());
  add_product(rest, adjoint_of(done.leftCols(size - half)), done, -1);
  return eliminate_rows(rest);
}

}  // namespace

std::optional<Matrix> whitened(const View& gram, const View& columns) {
  const Index size = gram.rows();
  require(gram.cols() == size && columns.rows() == size, "the columns do not match the matrix");
  Matrix both(size, size + columns.cols());
  copy(both.leftCols(size), gram);
  copy(both.rightCols(columns.cols()), columns);
  if (size > 0 && !eliminate_rows(both)) return {};
  return copied(both.rightCols(columns.cols()));
}

Matrix any_orthonormaliser(const View& gram, double relative, double absolute, Index most) {
  const Index size = gram.rows();
  if (const auto inverse =
          size <= most ? whitened(gram, Matrix::Identity(size, size)) : std::nullopt) {
    // The trace and the Frobenius norm enclose the longest and the shortest direction.
    const double shortest = std::max(absolute, relative * std::sqrt(real(gram.trace())));
    if (shortest * inverse->norm() < 1) return adjoint_of(*inverse);
  }
  return orthonormaliser(gram, relative, absolute, most);
}

}  // namespace kroneig::KRONEIG_FIELD
