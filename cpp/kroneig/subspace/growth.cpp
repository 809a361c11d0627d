// A fibre is one residual contracted with one test vector of the other axis. The test vectors are
// modes, each with its own level, so each fibre needs just one shifted solve.
#include "kroneig/subspace/growth.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "kroneig/axis/sweeps.hpp"
#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

class Fibres {
 public:
  Fibres(const Subspace& subspace, const Projected& projected, const Residuals& residuals,
         Index axis, bool sketch_outside)
      : subspace_(subspace), axis_(axis) {
    const Basis& other = subspace.basis(1 - axis);
    const Matrix& modes = projected.modes(1 - axis);
    const Index sketch_size = sketch_outside ? Basis::kSketchSize : 0;
    tests_ = modes.cols() + sketch_size;
    count_ = tests_ * residuals.a.rows();
    subspace.for_terms(residuals, [&](Scalar weight, Shape at, const View& cores) {
      Matrix tested(tests_, other.rank());
      copy(tested.topRows(modes.cols()), adjoint_product(modes, other.projected(at[1 - axis])));
      copy(tested.bottomRows(sketch_size), other.sketched(at[1 - axis]).topRows(sketch_size));
      add_coefficients(at[axis], cores, weight * transposed(tested));
    });
    for (const GridTerm& grid : subspace.pencil()->grids) {
      Matrix tests(other.vectors().rows(), tests_);
      set_product(tests.leftCols(modes.cols()), other.vectors(), modes);
      copy(tests.rightCols(sketch_size), other.sketching_matrix().leftCols(sketch_size));
      add_grid(grid, residuals.a, grid.sample(1 - axis, tests));
    }
  }

  Index count() const { return count_; }
  Index tests() const { return tests_; }

  // The sketch of each fibre, as a row.
  Matrix sketch() const {
    const Basis& basis = subspace_.basis(axis_);
    Matrix out = Matrix::Zero(Basis::kSketchSize, count_);
    if (from_grids_.size() > 0) add_adjoint_product(out, basis.sketching_matrix(), from_grids_);
    for (const auto& [p, coefficients] : coefficients_) {
      add_product(out, basis.sketched(p), coefficients);
    }
    return transposed(out);
  }

  void keep(const std::vector<Index>& chosen) {
    const auto select = [&](Matrix& fibres) { fibres = Matrix(fibres(Eigen::all, chosen)); };
    for (auto& entry : coefficients_) select(entry.second);
    if (from_grids_.size() > 0) select(from_grids_);
    count_ = length(chosen);
  }

  Matrix columns(Index first, Index count) const {
    const View basis = subspace_.vectors()[axis_];
    Matrix out = from_grids_.size() > 0 ? Matrix(from_grids_.middleCols(first, count))
                                        : Matrix::Zero(basis.rows(), count);
    Matrix image(std::min(kRowsInCache, basis.rows()), basis.cols());
    for (Index begin = 0; begin < out.rows(); begin += kRowsInCache) {
      auto rows = image.topRows(std::min(kRowsInCache, out.rows() - begin));
      for (const auto& [p, coefficients] : coefficients_) {
        if (p != 0) subspace_.pencil()->factors[axis_][p]->apply_rows(basis, begin, rows);
        add_product(out.middleRows(begin, rows.rows()),
                    p == 0 ? View(basis.middleRows(begin, rows.rows())) : View(rows),
                    coefficients.middleCols(first, count));
      }
    }
    return out;
  }

 private:
  void add_coefficients(Index factor, const View& cores, const View& tested) {
    const Shape ranks = subspace_.ranks();
    Matrix& sum =
        coefficients_.try_emplace(factor, Matrix::Zero(ranks[axis_], count_)).first->second;
    for (Index j = 0; j < cores.rows(); ++j) {
      const auto core = slice(cores, j, ranks);
      add_product(sum.middleCols(j * tests_, tests_), axis_ == 0 ? copied(core) : transposed(core),
                  tested);
    }
  }

  void add_grid(const GridTerm& grid, const View& cores, const View& tests) {
    const ProjectedGrid projected(grid, subspace_.vectors());
    if (from_grids_.size() == 0) from_grids_.setZero(subspace_.pencil()->dims()[axis_], count_);
    for (Index j = 0; j < cores.rows(); ++j) {
      from_grids_.middleCols(j * tests_, tests_) += grid.gather(
          axis_, projected.half_image(slice(cores, j, subspace_.ranks()), axis_, tests));
    }
  }

  const Subspace& subspace_;
  Index axis_;
  Index tests_;
  Index count_;
  std::map<Index, Matrix> coefficients_;  // Factor p contributes F_p U coefficients[p].
  Matrix from_grids_;
};

// A fibre is shifted by how far its lowest product state lies above the residual's value.
RealVector fibre_distances(const Projected& projected, const Growth& growth, Index axis,
                           Index tests) {
  const Shape shape = projected.shape();
  RealVector distances(tests * growth.values.size());
  for (Index fibre = 0; fibre < distances.size(); ++fibre) {
    const Index test = fibre % tests;
    double distance = growth.margin;
    if (test < shape[1 - axis]) {
      const Index at = axis == 0 ? test : test * shape[1];
      const double level = projected.diagonal()[at] / projected.mass_diagonal()[at];
      distance += std::max(0.0, level - growth.values[fibre / tests]);
    }
    if (growth.solvers[axis]->shifts_are_costly()) {
      constexpr double kOctaves = 2;  // A shift within a factor of two serves as well.
      distance = std::exp2(kOctaves * std::round(std::log2(distance) / kOctaves));
    }
    distances[fibre] = distance;
  }
  return distances;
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

}  // namespace

double grow(Subspace& subspace, const Projected& projected, const Residuals& residuals,
            const Growth& growth) {
  require(projected.ranks() == subspace.ranks() && growth.values.size() == residuals.a.rows(),
          "the projection or the values do not match the subspace");
  require(growth.solvers[0] && growth.solvers[1] && growth.margin > 0 && growth.most[0] >= 0 &&
              growth.most[1] >= 0,
          "growth needs two solvers, a positive margin and limits");
  const double work = flops(subspace.vectors()[0].size(), subspace.ranks()[1], kPassWork);
  PerAxis<Matrix> candidates;
  parallel_for(2, work, [&](Index axis) {
    if (subspace.basis(axis).complete()) return;
    Fibres fibres(subspace, projected, residuals, axis, growth.sketch_outside);
    RealVector distances = fibre_distances(projected, growth, axis, fibres.tests());
    if (fibres.count() > growth.most_fibres[axis]) {
      const std::vector<Index> chosen =
          skeleton_fibres(fibres.sketch(), distances, growth.most_fibres[axis]);
      fibres.keep(chosen);
      distances = RealVector(distances(chosen));
    }
    const Vector shifts = (distances.array() - growth.bottoms[axis]).cast<Scalar>();
    candidates[axis] =
        corrections(fibres, *growth.solvers[axis], shifts, growth.most[axis], growth.seed + axis);
  });
  PerAxis<double> outside{0, 0};
  parallel_for(2, work, [&](Index axis) {
    if (candidates[axis].size() == 0) return;
    outside[axis] = subspace.basis(axis).extend(std::move(candidates[axis]), growth.most[axis],
                                                growth.relative);
  });
  return std::hypot(outside[0], outside[1]);
}

}  // namespace kroneig::KRONEIG_FIELD
