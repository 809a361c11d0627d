#include "kroneig/dense/cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/runtime/blas.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Larger matrices are halved, so that products do the work.
constexpr Index kLargestCholesky = 48;

// Overwrites G = R^H R with the inverse of R. Returns false if G is not definite.
bool invert_cholesky_factor(Span g) {
  const Index size = g.rows();
  if (size <= kLargestCholesky) {
    int status = 0;
    blas::routines<Scalar>.potrf('L', size, g.data(), g.outerStride(), &status);
    if (status != 0) return false;
    blas::routines<Scalar>.trtri('L', 'N', size, g.data(), g.outerStride(), &status);
    for (Index i = 0; i < size; ++i) std::fill_n(&g(i, 0), i, Scalar(0));
    return status == 0;
  }
  const Index half = size / 2;
  const Span first = g.topLeftCorner(half, half);
  const Span second = g.bottomRightCorner(size - half, size - half);
  const Span between = g.topRightCorner(half, size - half);
  if (!invert_cholesky_factor(first)) return false;
  const Matrix coupling = adjoint_product(first, between);
  add_product(second, adjoint_of(coupling), coupling, -1);
  if (!invert_cholesky_factor(second)) return false;
  set_product(between, product(first, coupling), second, -1);
  g.bottomLeftCorner(size - half, half).setZero();
  return true;
}

}  // namespace

Matrix any_orthonormaliser(const View& gram, double relative, double absolute, Index most) {
  Matrix inverse = copied(gram);
  if (gram.size() > 0 && gram.rows() <= most && invert_cholesky_factor(inverse)) {
    // The trace and the Frobenius norm enclose the longest and the shortest direction.
    const double shortest = std::max(absolute, relative * std::sqrt(real(gram.trace())));
    if (shortest * inverse.norm() < 1) return inverse;
  }
  return orthonormaliser(gram, relative, absolute, most);
}

}  // namespace kroneig::KRONEIG_FIELD
