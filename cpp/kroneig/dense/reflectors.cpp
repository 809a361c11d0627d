#include "kroneig/dense/reflectors.hpp"

#include <algorithm>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// The compact WY form of Schreiber and Van Loan: the product is I - V T V^H.
void reflect_block(Span rows, const View& reflectors, const Scalar* taus, bool adjoint) {
  const Index count = reflectors.rows();
  const Matrix overlaps = product_adjoint(reflectors, reflectors);
  Matrix t = Matrix::Zero(count, count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < j; ++i) {
      Scalar sum = 0;
      for (Index k = i; k < j; ++k) sum += t(i, k) * overlaps(j, k);
      t(i, j) = -taus[j] * sum;
    }
    t(j, j) = taus[j];
  }
  const Matrix mix = adjoint ? Matrix(t.conjugate()) : transposed(t);
  add_product(rows, product(product_adjoint(rows, reflectors), mix), reflectors, -1);
}

}  // namespace

void spell_out_reflectors(Span rows) {
  for (Index i = 0; i < rows.rows(); ++i) {
    rows.row(i).head(i).setZero();
    rows(i, i) = 1;
  }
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
