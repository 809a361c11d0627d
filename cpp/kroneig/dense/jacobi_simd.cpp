#include "kroneig/dense/jacobi.hpp"

#include <algorithm>
#include <cmath>

namespace kroneig::KRONEIG_FIELD {

void orthogonalise_rows(Matrix& a, Index size) {
  constexpr double kCosine = 1e-3;  // Then the lengths are singular values to about six digits.
  constexpr int kSweeps = 30;       // LAPACK's limit. After pivoting, a few do.
  const auto row = [&](Index i, Index entries) { return Vector::Map(&a(i, 0), entries); };

  std::vector<double> squares(a.rows());
  bool rotated = true;
  for (int sweep = 0; sweep < kSweeps && rotated; ++sweep) {
    rotated = false;
    for (Index i = 0; i < a.rows(); ++i) squares[i] = real(row(i, size).dot(row(i, size)));
    for (Index i = 0; i < a.rows(); ++i) {
      poll_after(flops(a.rows(), a.cols(), 2));
      for (Index j = i + 1; j < a.rows(); ++j) {
        const Scalar overlap = row(i, size).dot(row(j, size));
        const double least = kCosine * std::sqrt(squares[i]) * std::sqrt(squares[j]);
        // Most pairs are done, and the modulus of a complex number is slow.
        if (!(std::abs(real(overlap)) + std::abs(std::imag(overlap)) > least)) continue;
        const double modulus = std::abs(overlap);
        const double ratio = (squares[j] - squares[i]) / (2 * modulus);
        const double tangent = 1 / (ratio + std::copysign(std::sqrt(1 + ratio * ratio), ratio));
        const double cosine = 1 / std::sqrt(1 + tangent * tangent);
        const Scalar sine = cosine * tangent * overlap / modulus;
        Scalar* __restrict first = &a(i, 0);
        Scalar* __restrict second = &a(j, 0);
        for (Index k = 0, end = a.cols(); k < end; ++k) {
          const Scalar x = first[k];
          const Scalar y = second[k];
          first[k] = cosine * x - conj(sine) * y;
          second[k] = sine * x + cosine * y;
        }
        squares[i] = std::max(0.0, squares[i] - tangent * modulus);
        squares[j] = std::max(0.0, squares[j] + tangent * modulus);
        rotated = true;
      }
    }
  }
}

}  // namespace kroneig::KRONEIG_FIELD
