#include "kroneig/dense/jacobi.hpp"

#include <algorithm>
#include <cmath>

namespace kroneig::KRONEIG_FIELD {

void orthogonalise_rows(Matrix& a, Index size) {
  constexpr double kCosine = 1e-3;
  constexpr int kSweeps = 30;
  Eigen::Matrix<Scalar, 1, Eigen::Dynamic> saved(a.cols());
  bool rotated = true;
  for (int sweep = 0; sweep < kSweeps && rotated; ++sweep) {
    rotated = false;
    RealVector squares = a.leftCols(size).rowwise().squaredNorm();
    for (Index i = 0; i < a.rows(); ++i) {
      if (size > 100) poll();
      for (Index j = i + 1; j < a.rows(); ++j) {
        const Scalar overlap = a.row(i).head(size).dot(a.row(j).head(size));
        const double modulus = std::abs(overlap);
        if (!(modulus > kCosine * std::sqrt(squares[i]) * std::sqrt(squares[j]))) continue;
        const double ratio = (squares[j] - squares[i]) / (2 * modulus);
        const double tangent = 1 / (ratio + std::copysign(std::sqrt(1 + ratio * ratio), ratio));
        const double cosine = 1 / std::sqrt(1 + tangent * tangent);
        const Scalar sine = cosine * tangent * overlap / modulus;
        saved = a.row(i);
        a.row(i) = cosine * saved - conj(sine) * a.row(j);
        a.row(j) = sine * saved + cosine * a.row(j);
        squares[i] = std::max(0.0, squares[i] - tangent * modulus);
        squares[j] = std::max(0.0, squares[j] + tangent * modulus);
        rotated = true;
      }
    }
  }
}

}  // namespace kroneig::KRONEIG_FIELD
