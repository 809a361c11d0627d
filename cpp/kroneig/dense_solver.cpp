// One reduction to tridiagonal form serves every shift.
#include <Eigen/Cholesky>
#include <optional>

#include "kroneig/products.hpp"
#include "kroneig/shifted.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// L^-1 for M = L L^H; nothing for the identity.
std::optional<Matrix> inverse_root(const Factor& m) {
  if (m.kind() == Factor::Kind::identity) return std::nullopt;
  const Eigen::LLT<Matrix> cholesky(m.to_dense());
  require(cholesky.info() == Eigen::Success, "the metric of a pencil is not positive definite");
  Matrix inverse = Matrix::Identity(m.size(), m.size());
  cholesky.matrixL().solveInPlace(inverse);
  return inverse;
}

class DenseSolver : public ShiftedSolver {
 public:
  DenseSolver(const Factor& h, const Factor& m)
      : root_(inverse_root(m)),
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
    if (root_) columns = product(*root_, columns);
    rotate(columns, true);
    sweeps_->solve(columns, shifts);
    rotate(columns, false);
    if (root_) columns = adjoint_product(*root_, columns);
  }

  Counts count_below(const RealVector& values) const override {
    return sweeps_->count_below(values);
  }

 private:
  void rotate(Span columns, bool adjoint) const {
    Matrix rows = columns.transpose();
    form_.rotate(rows, adjoint);
    columns = rows.transpose();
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
