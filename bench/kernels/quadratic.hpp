// The paper's first problem, -Laplace + (x^2 + y^2 - xy) / 2 on [-1, 1]^2, as the kernels see it.
#pragma once

#include <string>

#include "kroneig/dense/random.hpp"
#include "kroneig/kronecker/pencil.hpp"
#include "measure.hpp"

namespace kroneig::KRONEIG_FIELD {

constexpr Index kPoints = 3000;
constexpr double kSpacing = 2.0 / (kPoints + 1);

inline std::string in_field(const char* name) {
  return (kComplex ? "complex/" : "real/") + std::string(name);
}

inline double bytes(Index entries) { return static_cast<double>(entries) * sizeof(Scalar); }

inline Vector points() {
  return RealVector::LinSpaced(kPoints, kSpacing - 1, 1 - kSpacing).cast<Scalar>();
}

inline Factor::Pointer oscillator() {
  const double coupling = 1 / (kSpacing * kSpacing);
  const Vector x = points();
  SparseMatrix h(kPoints, kPoints);
  h.reserve(Eigen::VectorXi::Constant(kPoints, 3));
  for (Index i = 0; i < kPoints; ++i) {
    if (i > 0) h.insert(i, i - 1) = -coupling;
    h.insert(i, i) = 2 * coupling + x[i] * x[i] / 2.0;
    if (i + 1 < kPoints) h.insert(i, i + 1) = -coupling;
  }
  h.makeCompressed();
  return Factor::sparse(h);
}

inline Pencil::Pointer quadratic() {
  const std::vector factors{Factor::identity(kPoints), oscillator(), Factor::diagonal(points())};
  return std::make_shared<Pencil>(PerAxis<std::vector<Factor::Pointer>>{factors, factors},
                                  std::vector<Term>{{1, {1, 0}}, {1, {0, 1}}, {-0.5, {2, 2}}},
                                  std::vector<Term>{{1, {0, 0}}}, Shape{0, 0},
                                  std::vector<GridTerm::Pointer>{});
}

inline Block random_block(Index rank, Index vectors) {
  return {{random_matrix(kPoints, rank, 1), random_matrix(kPoints, rank, 2)},
          random_matrix(vectors, rank * rank, 3)};
}

}  // namespace kroneig::KRONEIG_FIELD
