#include "kroneig/subspace/basis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/dense/cholesky.hpp"
#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/eigh.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// What is left of a unit vector inside the basis, after one projection, is about this long.
constexpr double kProjectionNoise = 2e-14;
// A unit vector that a second projection shortens below this was rounding error (Kahan and
// Parlett).
constexpr double kSurvivingLength = 0.3;
// Each pass resolves kGramResolution, so this many reach rounding level.
constexpr int kAbsorbingPasses = 4;

}  // namespace

Basis::Basis(std::vector<Factor::Pointer> factors, std::uint64_t seed)
    : factors_(std::move(factors)),
      columns_(random_matrix(factors_[0]->size(), kSketchSize, seed, 1.0 / kSketchSize)),
      tested_(factors_.size(), Matrix(kSketchSize, 0)) {}

void Basis::remove_known(Span columns) const {
  add_product(columns, vectors(), adjoint_product(vectors(), columns), -1);
}

double Basis::extend(Matrix candidates, Index most, double relative) {
  require(candidates.rows() == columns_.rows() && most >= 0, "the candidates do not fit the basis");
  most = std::min(most, columns_.rows() - rank());
  const double noise = kProjectionNoise * candidates.norm();
  remove_known(candidates);
  const Matrix gram = adjoint_product(candidates, candidates);
  const Matrix mix = orthonormaliser(gram, std::max(relative, kGramResolution), noise, most);
  candidates = product(candidates, mix);  // Frees the memory before the basis needs it.
  append_rough(candidates);
  return std::sqrt(real(gram.trace()));
}

void Basis::absorb(const View& columns) {
  require(columns.rows() == columns_.rows(), "the columns do not fit the basis");
  const RealVector lengths = columns.colwise().norm().cwiseMax(kTiny);
  Matrix rest = columns * lengths.cwiseInverse().asDiagonal();
  const double noise = kProjectionNoise * std::sqrt(static_cast<double>(rest.cols()));
  for (int pass = 0; pass < kAbsorbingPasses && !complete(); ++pass) {
    remove_known(rest);
    const Matrix mix = orthonormaliser(adjoint_product(rest, rest), kGramResolution, noise,
                                       columns_.rows() - rank());
    Matrix fresh = product(rest, mix);
    append_rough(fresh);
    if (mix.cols() == 0 || mix.cols() == rest.cols()) break;
  }
}

void Basis::append_rough(Span fresh) {
  remove_known(fresh);
  const Matrix correction = any_orthonormaliser(adjoint_product(fresh, fresh), 0, kSurvivingLength);
  append_mixed(fresh, correction);
}

void Basis::append(const View& columns) {
  append_mixed(columns, Matrix::Identity(columns.cols(), columns.cols()));
}

void Basis::append_mixed(const View& fresh, const View& correction) {
  const Index known = rank();
  const Index added = correction.cols();
  if (added == 0) return;

  Matrix wider(columns_.rows(), columns_.cols() + added);
  copy(wider.leftCols(columns_.cols()), columns_);
  set_product(wider.rightCols(added), fresh, correction);
  const View old = wider.middleCols(kSketchSize, known);
  const View recent = wider.rightCols(added);

  std::vector<Matrix> tested(factors_.size(), Matrix(wider.cols(), known + added));
  parallel_for(length(factors_), flops(wider.size(), added, length(factors_)), [&](Index p) {
    const Factor& factor = *factors_[p];
    Matrix& out = tested[p];
    copy(out.topLeftCorner(kSketchSize + known, known), tested_[p]);
    if (factor.kind() == Factor::Kind::identity) {
      out.topRightCorner(kSketchSize, added) = adjoint_product(wider.leftCols(kSketchSize), recent);
      out.bottomRows(known + added).setIdentity();
      return;
    }
    out.rightCols(added) = factor.project(wider, recent);
    out.bottomLeftCorner(added, known) =
        factor.hermitian() ? Matrix(out.block(kSketchSize, known, known, added).adjoint())
                           : factor.project(recent, old);
  });
  columns_.swap(wider);
  tested_.swap(tested);
}

}  // namespace kroneig::KRONEIG_FIELD
