#include "kroneig/axis/sparse_lu.hpp"

#if KRONEIG_COMPLEX

#include <Eigen/SparseLU>
#include <memory>

namespace kroneig {

ComplexInverse sparse_lu(const Eigen::SparseMatrix<std::complex<double>>& matrix) {
  auto lu = std::make_shared<Eigen::SparseLU<Eigen::SparseMatrix<std::complex<double>>>>(matrix);
  if (lu->info() != Eigen::Success) return nullptr;
  return [lu](const Eigen::VectorXcd& b) -> Eigen::VectorXcd { return lu->solve(b); };
}

}  // namespace kroneig

#endif
