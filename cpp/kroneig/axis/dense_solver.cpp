// One reduction to tridiagonal form serves every shift.
#include <cmath>
#include <optional>

#include "kroneig/axis/shifted.hpp"
#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// L^-1 for M = L L^H, by halves, so that the work lies in products, which share threads and poll.
Matrix inverse_root(const View& m) {
  Matrix out = Matrix::Zero(m.rows(), m.rows());
  if (m.rows() == 1) {
    require(real(m(0, 0)) > 0, "the metric of a pencil is not positive definite");
    out(0, 0) = 1 / std::sqrt(real(m(0, 0)));
    return out;
  }
  const Index half = m.rows() / 2;
  const Index rest = m.rows() - half;
  const Matrix first = inverse_root(m.topLeftCorner(half, half));
  const Matrix below = product_adjoint(m.bottomLeftCorner(rest, half), first);
  Matrix complement = m.bottomRightCorner(rest, rest);
  complement -= product_adjoint(below, below);
  const Matrix second = inverse_root(complement);
  out.topLeftCorner(half, half) = first;
  out.bottomRightCorner(rest, rest) = second;
  add_product(out.bottomLeftCorner(rest, half), second, product(below, first), -1);
  return out;
}

std::optional<Matrix> inverse_root_unless_identity(const Factor& m) {
  if (m.kind() == Factor::Kind::identity) return std::nullopt;
  return inverse_root(m.to_dense());
}

class DenseSolver : public ShiftedSolver {
 public:
  DenseSolver(const Factor& h, const Factor& m)
      : root_(inverse_root_unless_identity(m)),
        form_(root_ ? product(*root_, h.apply(root_->adjoint())) : h.to_dense()) {
    const Index size = h.size();
    SparseMatrix t(size, size);
    t.reserve(Eigen::VectorXi::Constant(size, 3));
    for (Index i = 0; i < size; ++i) {
      if (i > 0) t.insert(i, i - 1) = form_.off_diagonal[i - 1];
      t.insert(i, i) = form_.diagonal[i];
      if (i + 1 < size) t.insert(i, i + 1) = form_.off_diagonal[i];
    }
    sweeps_ = banded_solver(*Factor::sparse(t), *Factor::identity(size));
  }

  void solve(Span columns, const Vector& shifts) const override {
    if (root_) copy(columns, product(*root_, columns));
    rotate(columns, true);
    sweeps_->solve(columns, shifts);
    rotate(columns, false);
    if (root_) copy(columns, adjoint_product(*root_, columns));
  }

  Counts count_below(const RealVector& values) const override {
    return sweeps_->count_below(values);
  }

 private:
  void rotate(Span columns, bool adjoint) const {
    Matrix rows = transposed(columns);
    form_.rotate(rows, adjoint);
    copy_transposed(columns, rows);
  }

  std::optional<Matrix> root_;
  Tridiagonal form_;
  std::unique_ptr<ShiftedSolver> sweeps_;
};

}  // namespace

std::unique_ptr<ShiftedSolver> dense_solver(const Factor& h, const Factor& m) {
  return std::make_unique<DenseSolver>(h, m);
}

}  // namespace kroneig::KRONEIG_FIELD
