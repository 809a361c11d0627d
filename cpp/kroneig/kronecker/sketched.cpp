#include "kroneig/kronecker/sketched.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/qr.hpp"
#include "kroneig/dense/random.hpp"
#include "kroneig/dense/svd.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Oversampling: the range is found once this many samples bring nothing new.
constexpr Index kOversampling = 6;
// The first batch exceeds the likely rank by this much, so that it is mostly the only one.
constexpr Index kExpectedGrowth = 24;
// Samples lie closer to their own span than the sum does, so they are cut this much more finely.
constexpr double kSampleMargin = 3;
// Enough for the order of magnitude of a norm.
constexpr Index kSamplesPerNorm = 3;

// Column t is the combination mix(:, t) of the vectors, contracted with noise(:, t) over the other
// axis.
Matrix sample_range(const std::vector<Block>& terms, Index axis, const View& noise,
                    const View& mix) {
  Matrix samples = Matrix::Zero(terms[0].factors[axis].rows(), noise.cols());
  for (const Block& term : terms) {
    const Shape ranks = BlockView(term).ranks();
    const Matrix contracted = adjoint_product(term.factors[1 - axis], noise).conjugate();
    Matrix coefficients = Matrix::Zero(ranks[axis], noise.cols());
    for (Index j = 0; j < mix.rows(); ++j) {
      const auto core = slice(term.cores, j, {ranks[0], ranks[1]});
      const Matrix mixed = contracted * mix.row(j).asDiagonal();
      add_product(coefficients, axis == 0 ? View(core) : View(transposed(core)), mixed);
    }
    add_product(samples, term.factors[axis], coefficients);
  }
  return samples;
}

// Entries of variance 1.
Matrix unit_noise(Index rows, Index cols, Index seed) {
  return random_matrix(rows, cols, static_cast<std::uint64_t>(seed), 1);
}

RealVector estimate_norms(const std::vector<Block>& terms) {
  const Index size = terms[0].cores.rows();
  Matrix mix = Matrix::Zero(size, size * kSamplesPerNorm);
  for (Index t = 0; t < mix.cols(); ++t) mix(t / kSamplesPerNorm, t) = 1;
  const Matrix noise = unit_noise(terms[0].factors[1].rows(), mix.cols(), 0);
  const Matrix samples = sample_range(terms, 0, noise, mix);
  RealVector norms(size);
  for (Index j = 0; j < size; ++j) {
    norms[j] = samples.middleCols(j * kSamplesPerNorm, kSamplesPerNorm).norm();
  }
  return norms / std::sqrt(static_cast<double>(kSamplesPerNorm));
}

// Draws samples until some of them bring nothing new.
Matrix find_range(const std::vector<Block>& terms, Index axis, const RealVector& scales,
                  const Truncation& truncation, Index likely_rank) {
  Index width = 0;
  for (const Block& term : terms) width += term.factors[axis].cols();
  require(truncation.max_rank > 0, "max_rank must be positive");
  const Index most =
      std::min({width, terms[0].factors[axis].rows(), truncation.max_rank}) + kOversampling;
  std::vector<Matrix> batches;
  double square = 0;
  for (Index drawn = 0, wanted = likely_rank + kExpectedGrowth;; wanted += wanted / 2) {
    const Index count = std::min(wanted, most) - drawn;
    Matrix mix = unit_noise(scales.size(), count, 2 * drawn + 1);
    for (Index i = 0; i < mix.size(); ++i) {
      mix.data()[i] = std::copysign(scales[i / count], real(mix.data()[i]));
    }
    const Matrix noise = unit_noise(terms[0].factors[1 - axis].rows(), count, 2 * drawn + 2);
    square += batches.emplace_back(sample_range(terms, axis, noise, mix)).squaredNorm();
    drawn += count;
    const TallQR qr(std::vector<View>(batches.begin(), batches.end()), true);
    const double error = std::max(truncation.relative * std::sqrt(square),
                                  truncation.absolute * std::sqrt(static_cast<double>(drawn)));
    const Matrix kept =
        dominant_directions(transposed(qr.r()), error / kSampleMargin, truncation.max_rank);
    if (kept.cols() + kOversampling <= drawn || drawn == most) return qr.q_times(kept);
  }
}

// One vector needs the range of one axis only: its coordinates there are columns along the other.
Block on_range(const std::vector<Block>& terms, Matrix range) {
  Matrix columns = Matrix::Zero(terms[0].factors[1].rows(), range.cols());
  for (const Block& term : terms) {
    const auto core = slice(term.cores, 0, {term.factors[0].cols(), term.factors[1].cols()});
    add_product(columns, term.factors[1],
                transposed(product(adjoint_product(range, term.factors[0]), core)));
  }
  const TallQR qr({columns}, true);
  const Index rank = qr.r().rows();
  Block sum{{}, transposed(qr.r())};
  sum.cores.resize(1, sum.cores.size());  // Keeps the entries.
  sum.factors.push_back(std::move(range));
  sum.factors.push_back(qr.q_times(Matrix::Identity(rank, rank)));
  return sum;
}

}  // namespace

Block sketched_sum(const std::vector<Block>& terms, const Truncation& truncation,
                   Index likely_rank) {
  require(!terms.empty(), "a sum needs at least one block");
  const BlockView first = terms[0];
  RealVector scales = RealVector::Ones(first.size());
  if (first.size() == 1)
    return on_range(terms, find_range(terms, 0, scales, truncation, likely_rank));
  if (truncation.normalise && first.size() > 1) {
    const RealVector norms = estimate_norms(terms);
    scales = (norms.array() > 0).select(norms.cwiseInverse(), 0);
  }
  Block sum{PerAxis<Matrix>(2), {}};
  std::vector<PerAxis<Matrix>> coordinates(terms.size(), PerAxis<Matrix>(2));
  parallel_for(
      2, flops(first.factors[0].size(), length(terms), 4 * kExpectedGrowth), [&](Index axis) {
        sum.factors[axis] = find_range(terms, axis, scales, truncation, likely_rank);
        for (Index t = 0; t < length(terms); ++t) {
          coordinates[t][axis] = adjoint_product(sum.factors[axis], terms[t].factors[axis]);
        }
      });
  sum.cores.setZero(first.size(), sum.factors[0].cols() * sum.factors[1].cols());
  for (Index t = 0; t < length(terms); ++t) {
    sum.cores += transform(terms[t].cores, coordinates[t]);
  }
  return sum;
}

}  // namespace kroneig::KRONEIG_FIELD
