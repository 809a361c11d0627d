// The fibres of a residual are tested with modes, each with its own level, so each fibre needs just
// one shifted solve.
#include "kroneig/subspace/growth.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/axis/sweeps.hpp"
#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"
#include "kroneig/subspace/fibres.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Pivoting looks at so many fibres. On many axes there are far more, most of them negligible.
constexpr Index kMostCandidates = 1024;
// Random tests multiply the fibres on each axis, so beyond so many axes each gets just one.
constexpr Index kMostAxesFullySketched = 3;

// A fibre is shifted by how far its lowest product state lies above the residual's value.
RealVector fibre_distances(const Projected& projected, const Growth& growth, Index axis,
                           const Shape& tests, const std::vector<Index>& fibres) {
  const Shape& shape = projected.shape();
  RealVector distances(length(fibres));
  for (Index i = 0; i < distances.size(); ++i) {
    const Shape test = unravel(fibres[i] % volume(tests), tests);
    Index at = 0;
    for (Index a = 0; a < length(shape); ++a) {
      at = at < 0 || test[a] >= shape[a] ? -1 : at * shape[a] + test[a];
    }
    double distance = growth.margin;
    if (at >= 0) {
      const double level = projected.diagonal()[at] / projected.mass_diagonal()[at];
      distance += std::max(0.0, level - growth.values[fibres[i] / volume(tests)]);
    }
    if (growth.solvers[axis]->shifts_are_costly()) {
      constexpr double kOctaves = 2;  // A shift within a factor of two serves as well.
      distance = std::exp2(kOctaves * std::round(std::log2(distance) / kOctaves));
    }
    distances[i] = distance;
  }
  return distances;
}

std::vector<Index> longest_rows(const Matrix& rows, Index count) {
  const RealVector squares = rows.rowwise().squaredNorm();
  if (!std::isfinite(squares.sum())) throw std::overflow_error("a residual has overflowed");
  std::vector<Index> order(rows.rows());
  std::iota(order.begin(), order.end(), 0);
  if (count >= rows.rows()) return order;
  std::nth_element(order.begin(), order.begin() + count, order.end(),
                   [&](Index i, Index j) { return squares[i] > squares[j]; });
  order.resize(count);
  return order;
}

// Most fibres nearly repeat others. Pivoting on their sketches, times the first terms of an
// expansion in the shift, finds a skeleton that spans the rest.
std::vector<Index> skeleton_fibres(const Matrix& sketch, const RealVector& distances, Index count) {
  // The variable of the expansion stays within this radius, so further terms add a few percent.
  constexpr double kRadius = 0.5;
  constexpr Index kOrders = 4;
  const double typical = std::exp(distances.array().log().mean());
  const RealVector variable =
      kRadius * (distances.array() - typical) / (distances.array() + typical);
  Matrix features(sketch.rows(), kOrders * sketch.cols());
  features.leftCols(sketch.cols()) = sketch;
  for (Index at = sketch.cols(); at < features.cols(); at += sketch.cols()) {
    features.middleCols(at, sketch.cols()) =
        variable.asDiagonal() * features.middleCols(at - sketch.cols(), sketch.cols());
  }
  std::vector<Index> chosen;
  Matrix rest;
  while (length(chosen) < count) {
    // Start afresh before the features run out of rank.
    if (length(chosen) % ((kOrders - 1) * sketch.cols()) == 0) rest = features;
    Index pivot = 0;
    const double square = rest.rowwise().squaredNorm().maxCoeff(&pivot);
    if (!(square > 0)) break;
    const Vector direction = rest.row(pivot).transpose() / std::sqrt(square);
    for (Index i = 0; i < rest.rows(); ++i) {
      rest.row(i) -= direction.dot(rest.row(i).transpose()) * direction.transpose();
    }
    features.row(pivot).setZero();
    rest.row(pivot).setZero();
    chosen.push_back(pivot);
  }
  return chosen;
}

// The solved fibres, in groups of bounded memory; if there are many, random mixes stand for them.
Matrix corrections(const Fibres& fibres, const AxisPencil& solver, const Vector& shifts, Index most,
                   std::uint64_t seed) {
  constexpr Index kSpareMixes = 4;                 // The next step finds what these miss.
  constexpr Index kGroupEntries = Index{1} << 19;  // A few megabytes, which stay in the last cache.
  constexpr Index kMostSweeps = 64;                // Wider groups gain nothing on short axes.
  const Index size = solver.h().size();
  const Index enough = std::min(most, size) + kSpareMixes;
  // Mixing costs a product, so it must save a third of the columns.
  const Index width = 2 * fibres.count() > 3 * enough ? enough : fibres.count();
  const Index group =
      kShiftsInASweep * std::clamp<Index>(kGroupEntries / size / kShiftsInASweep, 1, kMostSweeps);
  const Matrix mix = random_matrix(fibres.count(), width, seed, 1 / static_cast<double>(width));
  if (width == fibres.count() && width <= group) {
    Matrix solved = fibres.columns(0, width);
    solver.solve(solved, shifts);
    return solved;
  }
  Matrix out = Matrix::Zero(size, width);
  for (Index first = 0; first < fibres.count(); first += group) {
    Matrix solved = fibres.columns(first, std::min(group, fibres.count() - first));
    solver.solve(solved, shifts.segment(first, solved.cols()));
    if (width == fibres.count()) {
      copy(out.middleCols(first, solved.cols()), solved);
    } else {
      add_product(out, solved, mix.middleRows(first, solved.cols()));
    }
  }
  return out;
}

Matrix candidates_of(const Subspace& subspace, const Projected& projected, const Residuals& rows,
                     const Growth& growth, Index axis) {
  const bool few_axes = length(growth.most) <= kMostAxesFullySketched;
  const Index random_tests = growth.sketch_outside ? (few_axes ? Basis::kSketchSize : 1) : 0;
  Fibres fibres(subspace, projected, rows, axis, random_tests);
  std::vector<Index> chosen(fibres.count());
  std::iota(chosen.begin(), chosen.end(), 0);
  const auto distances = [&] {
    return fibre_distances(projected, growth, axis, fibres.tests(), chosen);
  };
  if (fibres.count() > growth.most_fibres[axis]) {
    const Matrix sketch = fibres.sketch();
    chosen = longest_rows(sketch, kMostCandidates);
    std::vector<Index> skeleton =
        skeleton_fibres(chosen_rows(sketch, chosen), distances(), growth.most_fibres[axis]);
    for (Index& fibre : skeleton) fibre = chosen[fibre];
    chosen.swap(skeleton);
    fibres.keep(chosen);
  }
  const Vector shifts = (distances().array() - growth.bottoms[axis]).cast<Scalar>();
  return corrections(fibres, *growth.solvers[axis], shifts, growth.most[axis], growth.seed + axis);
}

}  // namespace

double grow(Subspace& subspace, const Projected& projected, const Residuals& residuals,
            const Growth& growth) {
  const Shape ranks = subspace.ranks();
  const Index axes = length(ranks);
  require(projected.ranks() == ranks && growth.values.size() == residuals.a.rows(),
          "the projection or the values do not match the subspace");
  require(length(growth.solvers) == axes && length(growth.bottoms) == axes &&
              length(growth.most) == axes && length(growth.most_fibres) == axes &&
              growth.margin > 0,
          "growth needs a positive margin, and a solver and limits for each axis");
  for (Index axis = 0; axis < axes; ++axis) {
    require(growth.solvers[axis] && growth.most[axis] >= 0, "a solver or a limit is missing");
  }
  const Matrix a = projected.to_rows(residuals.a);
  const Matrix m = projected.to_rows(residuals.m);
  const Matrix c = residuals.c.rows() > 0 ? projected.to_rows(residuals.c) : Matrix();
  subspace.tables();  // Made once, before the threads read them.
  const double work = flops(subspace.basis(0).vectors().size() + a.size(), ranks[0], kPassWork);
  PerAxis<Matrix> candidates(axes);
  parallel_for(axes, work, [&](Index axis) {
    if (subspace.basis(axis).complete() || subspace.exchange().leader(axis) != axis) return;
    candidates[axis] = candidates_of(subspace, projected, {a, m, c}, growth, axis);
  });
  RealVector outside = RealVector::Zero(axes);
  subspace.change_bases(work, [&](Index axis, Basis& basis) {
    if (candidates[axis].size() == 0) return;
    outside[axis] = basis.extend(std::move(candidates[axis]), growth.most[axis], growth.relative);
  });
  return outside.blueNorm();
}

}  // namespace kroneig::KRONEIG_FIELD
