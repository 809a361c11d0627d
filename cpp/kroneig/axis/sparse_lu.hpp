// Sparse LU with pivoting. It is rarely needed and slow to compile, so both fields use the complex
// one.
#pragma once

#include <Eigen/SparseCore>
#include <complex>
#include <functional>

namespace kroneig {

using ComplexInverse = std::function<Eigen::VectorXcd(const Eigen::VectorXcd&)>;

// Empty if the matrix is singular.
ComplexInverse sparse_lu(const Eigen::SparseMatrix<std::complex<double>>& matrix);

}  // namespace kroneig
