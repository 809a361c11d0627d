#include "kroneig/kronecker/interpolation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"
#include "kroneig/dense/svd.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// The span is found once this many samples bring nothing new.
constexpr Index kSpareSamples = 12;

// Columns that weigh each direction of an axis by its use in the cores.
Matrix weights_along(const View& cores, const Shape& shape, Index axis) {
  return transposed(TallQR({unfold(cores, shape, axis)}, false).r());
}

// An orthonormal basis of the products of random mixes of both, from a Khatri-Rao sketch.
Matrix span_of_products(const View& left, const View& right, double error) {
  std::vector<Matrix> batches;
  double square = 0;
  const Index likely = std::min(left.rows(), left.cols() / 2 + right.cols());
  for (Index drawn = 0, count = likely + 2 * kSpareSamples;; count = drawn / 2) {
    Matrix batch = product(left, random_matrix(left.cols(), count, 2 * drawn + 1));
    batch.array() *= product(right, random_matrix(right.cols(), count, 2 * drawn + 2)).array();
    square += batches.emplace_back(std::move(batch)).squaredNorm();
    drawn += count;
    const TallQR qr(views_of(batches), true);
    const Matrix kept =
        dominant_directions(transposed(qr.r()), error * std::sqrt(square), kUnlimited);
    if (kept.cols() + kSpareSamples <= drawn) return qr.q_times(kept);
  }
}

// Picks the rows by pivoted Gram-Schmidt, and solves for the matrix that interpolates from them.
void interpolate_span(const Matrix& basis, GridSide& side) {
  const Index rank = basis.cols();
  RealVector squares = basis.rowwise().squaredNorm();
  Matrix directions(rank, rank);
  Matrix coordinates(rank, basis.rows());  // Upper triangular on the points.
  for (Index step = 0; step < rank; ++step) {
    Index pivot = 0;
    squares.maxCoeff(&pivot);
    side.points.push_back(pivot);
    auto direction = directions.middleRows(step, 1);
    const auto known = directions.topRows(step);
    copy(direction, basis.middleRows(pivot, 1));
    for (int pass = 0; pass < 2; ++pass) {
      add_product(direction, product_adjoint(direction, known), known, -1);
    }
    direction *= 1 / std::max(direction.norm(), kTiny);
    copy_transposed(coordinates.middleRows(step, 1), product_adjoint(basis, direction));
    for (Index i = 0; i < squares.size(); ++i) squares[i] -= abs2(coordinates(step, i));
    squares[pivot] = -kInfinity;
  }
  for (Index step = rank - 1; step >= 0; --step) {
    const Index later = rank - 1 - step;
    Matrix overlaps(1, later);
    for (Index j = 0; j < later; ++j) overlaps(0, j) = coordinates(step, side.points[step + 1 + j]);
    const Scalar pivot = coordinates(step, side.points[step]);
    add_product(coordinates.middleRows(step, 1), overlaps, coordinates.bottomRows(later), -1);
    coordinates.row(step) *= 1.0 / pivot;
  }
  side.lift = transposed(coordinates);
  side.extent = rank;
}

}  // namespace

GridTerm::Pointer interpolated(const GridTerm::Pointer& term, const BlockView& block, double error,
                               double rest_weight) {
  if (!term->is_tucker()) return term;
  Matrix cores = copied(block.cores);
  for (Index j = 0; j < cores.rows(); ++j) cores.row(j) *= 1 / std::max(cores.row(j).norm(), kTiny);
  const Matrix values = as_row(term->values);
  auto out = std::make_shared<GridTerm>();
  out->at = term->at;
  out->in_mass = term->in_mass;
  out->sides.resize(term->sides.size());
  parallel_for(length(term->sides), kInfinity, [&](Index s) {
    const GridSide& given = term->sides[s];
    const Matrix factor = given.sample(block.factors[given.axis]);
    const Matrix used = weights_along(cores, block.ranks(), given.axis);
    Matrix columns(factor.rows(), used.cols() + factor.cols());
    set_product(columns.leftCols(used.cols()), factor, used);
    columns.rightCols(factor.cols()) = rest_weight * factor;
    const Matrix fibres = product(given.fibres, weights_along(values, term->extents(), given.axis));
    out->sides[s].axis = given.axis;
    out->sides[s].sampling = given.sampling;
    interpolate_span(span_of_products(columns, fibres, error), out->sides[s]);
  });
  out->values = term->evaluated(out->sides);
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
