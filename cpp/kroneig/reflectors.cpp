#include "kroneig/reflectors.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

constexpr Index kReflectorBlock = 24;
// Below this a sum of squares has lost digits to underflow.
constexpr double kNegligibleSquare = 1e-290;

// The compact WY form of Schreiber and Van Loan: the product is I - V T V^H.
void reflect_block(Span rows, const View& reflectors, const Scalar* taus, bool adjoint) {
  const Index count = reflectors.rows();
  const Matrix overlaps = product_adjoint(reflectors, reflectors);
  Matrix t = Matrix::Zero(count, count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < j; ++i) {
      t(i, j) = -taus[j] * t.row(i).head(j).cwiseProduct(overlaps.row(j).head(j)).sum();
    }
    t(j, j) = taus[j];
  }
  const Matrix mix = adjoint ? Matrix(t.conjugate()) : Matrix(t.transpose());
  add_product(rows, product(product_adjoint(rows, reflectors), mix), reflectors, -1);
}

}  // namespace

Reflection make_reflector(Scalar* vector, Index size) {
  Eigen::Map<Vector> v(vector, size);
  const Scalar head = v[0];
  const double square = v.squaredNorm();
  const double image = -std::copysign(std::sqrt(square), real(head));
  const bool negligible = square < kNegligibleSquare;
  v *= negligible ? Scalar(0) : 1.0 / (head - image);
  v[0] = 1;
  return negligible ? Reflection{0, 0} : Reflection{(image - head) / image, image};
}

void reflect(Span rows, const View& reflectors, const Scalar* taus, bool adjoint) {
  const Index blocks = (reflectors.rows() + kReflectorBlock - 1) / kReflectorBlock;
  for (Index b = 0; b < blocks && rows.rows() > 0; ++b) {
    const Index first = (adjoint ? b : blocks - 1 - b) * kReflectorBlock;
    const Index count = std::min(kReflectorBlock, reflectors.rows() - first);
    const Index tail = reflectors.cols() - first;
    reflect_block(rows.rightCols(tail), reflectors.block(first, first, count, tail), taus + first,
                  adjoint);
  }
}

}  // namespace kroneig::KRONEIG_FIELD
