#include "kroneig/subspace/basis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/dense/eigh.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// What is left of a unit vector inside the basis, after one projection, is about this long.
constexpr double kProjectionNoise = 2e-14;
// A Gram matrix resolves lengths down to this part of the longest.
constexpr double kGramResolution = 1e-6;

}  // namespace

Basis::Basis(std::vector<Factor::Pointer> factors, std::uint64_t seed)
    : factors_(std::move(factors)),
      columns_(random_matrix(factors_[0]->size(), kProbes, seed)),
      tested_(factors_.size(), Matrix(kProbes, 0)) {
  columns_ *= std::sqrt(3.0 / kProbes);
}

void Basis::remove_known(Span columns) const {
  add_product(columns, vectors(), adjoint_product(vectors(), columns), -1);
}

double Basis::extend(Matrix candidates, Index most, double relative) {
  require(candidates.rows() == columns_.rows() && most >= 0, "the candidates do not fit the basis");
  most = std::min(most, columns_.rows() - rank());
  const double noise = kProjectionNoise * candidates.norm();
  remove_known(candidates);
  const Matrix gram = adjoint_product(candidates, candidates);
  append_dominant(candidates, whiten(gram, std::max(relative, kGramResolution), noise, most));
  return std::sqrt(real(gram.trace()));
}

void Basis::absorb(const View& columns) {
  require(columns.rows() == columns_.rows(), "the columns do not fit the basis");
  const RealVector lengths = columns.colwise().norm().cwiseMax(1e-290);
  Matrix rest = columns * lengths.cwiseInverse().asDiagonal();
  const double noise = kProjectionNoise * std::sqrt(static_cast<double>(rest.cols()));
  for (int pass = 0; pass < 4 && !complete(); ++pass) {
    remove_known(rest);
    const Matrix mix =
        whiten(adjoint_product(rest, rest), kGramResolution, noise, columns_.rows() - rank());
    append_dominant(rest, mix);
    if (mix.cols() == 0 || mix.cols() == rest.cols()) break;
  }
}

void Basis::append_dominant(const View& outside, const View& mix) {
  Matrix fresh = product(outside, mix);
  remove_known(fresh);
  const Matrix turn = whiten(adjoint_product(fresh, fresh), 0, 0.3);
  const Index known = rank();
  const Index added = turn.cols();
  if (added == 0) return;

  Matrix wider(columns_.rows(), columns_.cols() + added);
  wider.leftCols(columns_.cols()) = columns_;
  wider.rightCols(added).setZero();
  add_product(wider.rightCols(added), fresh, turn);
  const View old = wider.middleCols(kProbes, known);
  const View recent = wider.rightCols(added);

  std::vector<Matrix> tested(factors_.size(), Matrix(wider.cols(), known + added));
  parallel_for(length(factors_), flops(wider.size(), added, length(factors_)), [&](Index p) {
    const Factor& factor = *factors_[p];
    Matrix& out = tested[p];
    out.topLeftCorner(kProbes + known, known) = tested_[p];
    if (factor.kind() == Factor::Kind::identity) {
      out.topRightCorner(kProbes, added) = adjoint_product(wider.leftCols(kProbes), recent);
      out.bottomRows(known + added).setIdentity();
      return;
    }
    out.rightCols(added) = factor.project(wider, recent);
    out.bottomLeftCorner(added, known) =
        factor.hermitian() ? Matrix(out.block(kProbes, known, known, added).adjoint())
                           : factor.project(recent, old);
  });
  columns_.swap(wider);
  tested_.swap(tested);
}

}  // namespace kroneig::KRONEIG_FIELD
