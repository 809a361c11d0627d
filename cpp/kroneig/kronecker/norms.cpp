// The lengths of the vectors of an expansion. On many axes their cores in the frame would not fit.
// So each axis is split into the span of its first panel and what lies outside. That gives
// orthogonal components, and one that lies outside on some axes holds only the few pieces that have
// other panels on all of them.
#include <algorithm>
#include <cmath>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"
#include "kroneig/dense/svd.hpp"
#include "kroneig/kronecker/lowrank.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// A core of so many entries stays in cache, and splitting it would only add calls.
constexpr double kLargestWholeCore = 1e5;
// With more panels than this on an axis, most of their directions hardly occur in the sum.
constexpr Index kFewPanels = 4;
// Fibres of each vector that sample those directions: several times the usual rank.
constexpr double kSampledFibres = 300;
// The part of the samples that may be left out. A length loses only its square.
constexpr double kNegligiblePart = 1e-4;
// Columns this close to orthonormal change a length by no more than that part.
constexpr double kOrthonormal = 1e-12;

bool is_orthonormal(const Matrix& columns) {
  Matrix gram = adjoint_product(columns, columns);
  gram.diagonal().array() -= 1;
  return gram.norm() < kOrthonormal;
}

// An orthonormal basis that holds each column to rounding.
Matrix span_of(const std::vector<Matrix>& panels) {
  Matrix rows(0, panels[0].rows());
  for (const Matrix& panel : panels) {
    rows.conservativeResize(rows.rows() + panel.cols(), Eigen::NoChange);
    copy_transposed(rows.bottomRows(panel.cols()), panel);
  }
  for (Index i = 0; i < rows.rows(); ++i) rows.row(i) *= 1 / std::max(rows.row(i).norm(), kTiny);
  return dominant_directions(rows, kEpsilon, kUnlimited);
}

}  // namespace

Matrix Expansion::outside_directions(const Frame& frame, Index axis,
                                     const std::vector<Matrix>& outside) const {
  if (length(outside) <= kFewPanels) return span_of(outside);
  const double fibres = std::pow(kSampledFibres, 1 / static_cast<double>(dims_.size() - 1));
  const auto tests = static_cast<Index>(std::ceil(fibres));
  MatrixLists tested = frame.panels;
  for (Index other = 0; other < length(dims_); ++other) {
    const Matrix noise = random_matrix(tests, frame.shape[other], other, 1);
    for (Matrix& panel : tested[other]) panel = is_identity(panel) ? noise : product(noise, panel);
  }
  tested[axis] = outside;
  const Shape shape = resized(Shape(dims_.size(), tests), axis, frame.shape[axis]);
  const Component sampled = all_pieces(shape, tested);
  Matrix samples(size_, volume(shape));
  parallel_for(size_, work(shape), [&](Index j) {
    copy(samples.middleRows(j, 1), sampled.of(j));
    samples.row(j) *= 1 / std::max(samples.row(j).norm(), kTiny);
  });
  const Matrix kept =
      dominant_directions(unfold(samples, shape, axis), kNegligiblePart, kUnlimited);
  const bool oversampled = 4 * kept.cols() < 3 * volume(resized(shape, axis, 1));
  return oversampled ? kept : span_of(outside);
}

std::vector<Expansion::Component> Expansion::orthogonal_components(const Frame& frame) const {
  const Index axes = length(dims_);
  Pair<MatrixLists> parts{frame.panels, MatrixLists(axes)};  // Inside, and outside.
  Pair<Shape> shapes{frame.shape, Shape(axes)};
  for (Index axis = 0; axis < axes; ++axis) {
    if (filled_[axis] > 0 || frame.panels[axis].size() < 2) continue;
    const Matrix& first = frame.panels[axis][0];
    const bool as_it_is = is_orthonormal(first);
    const Matrix inside = as_it_is ? first : span_of({first});
    std::vector<Matrix> outside = frame.panels[axis];
    for (Index p = 0; p < length(outside); ++p) {
      parts[0][axis][p] = adjoint_product(inside, outside[p]);
      add_product(outside[p], inside, parts[0][axis][p], -1);
    }
    outside[0].setZero();
    if (as_it_is) parts[0][axis][0] = Matrix();
    const Matrix directions = outside_directions(frame, axis, outside);
    for (const Matrix& own : outside) parts[1][axis].push_back(adjoint_product(directions, own));
    shapes[0][axis] = inside.cols();
    shapes[1][axis] = directions.cols();
  }

  std::vector<Component> components;
  for (Index choice = 0; choice < volume(Shape(axes, 2)); ++choice) {
    const Shape sides = unravel(choice, Shape(axes, 2));
    Shape shape;
    MatrixLists panels;
    for (Index a = 0; a < axes; ++a) {
      shape.push_back(shapes[sides[a]][a]);
      panels.push_back(parts[sides[a]][a]);
    }
    std::vector<const Piece*> pieces;
    for (const Piece& piece : pieces_) {
      bool reaches = volume(shape) > 0;
      for (Index a = 0; a < axes; ++a) reaches &= sides[a] == 0 || piece.panels[a] != 0;
      if (reaches) pieces.push_back(&piece);
    }
    if (pieces.empty()) continue;
    for (Index a = 0; a < axes; ++a) {
      const Index p = pieces[0]->panels[a];
      const auto shares = [&](const Piece* piece) { return piece->panels[a] == p; };
      if (sides[a] == 0 || !std::all_of(pieces.begin(), pieces.end(), shares)) continue;
      panels[a][p] = TallQR({panels[a][p]}, false).r();  // One panel needs no common frame.
      shape[a] = panels[a][p].rows();
    }
    components.push_back({{shape, panels}, pieces});
  }
  return components;
}

RealVector Expansion::norms() const {
  const Frame basis = frame(false);
  const bool whole = dims_.size() <= 2 || flops(volume(basis.shape), 1, 1) < kLargestWholeCore;
  const std::vector<Component> components =
      whole ? std::vector{all_pieces(basis.shape, basis.panels)} : orthogonal_components(basis);
  RealVector out = RealVector::Zero(size_);
  parallel_for(size_, work(basis.shape), [&](Index j) {
    for (const Component& component : components) {
      out[j] = std::hypot(out[j], component.of(j).norm());
    }
  });
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
