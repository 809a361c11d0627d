// Dense Hermitian eigenproblems of moderate size.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// A Hermitian matrix as Q T Q^H, with T real and tridiagonal.
class Tridiagonal {
 public:
  explicit Tridiagonal(const View& matrix);

  RealVector diagonal;
  RealVector off_diagonal;

  // Multiplies each row, taken as a vector, by Q or by Q^H.
  void rotate(Span rows, bool adjoint) const;

 private:
  Matrix reflectors_;
  Vector taus_;
};

struct Eigenpairs {
  RealVector values;  // ascending
  Matrix vectors;     // as columns
};

// The lowest eigenpairs of the Hermitian part of a matrix.
Eigenpairs eigh(const View& matrix, Index count = kUnlimited);

// The same for a pencil, leaving out directions in which the metric vanishes to rounding.
Eigenpairs eigh(const View& matrix, const View& metric);

// A Gram matrix resolves lengths down to this part of the longest, with four digits to spare.
constexpr double kGramResolution = 1e-6;

// Canonical orthogonalisation, or SVQB: T with T^H gram T = I. It spans the dominant directions: at
// most `most`, and only those whose length exceeds `absolute` and `relative` times the largest.
Matrix orthonormaliser(const View& gram, double relative, double absolute = 0,
                       Index most = kUnlimited);

}  // namespace kroneig::KRONEIG_FIELD
