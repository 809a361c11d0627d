// A "lane" is one residual times one test vector of the other axis. In the turned basis each test
// vector has its own level, so each lane needs just one shifted solve.
#include "kroneig/subspace/growth.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "kroneig/dense/products.hpp"
#include "kroneig/dense/random.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

class LaneSet {
 public:
  LaneSet(const Subspace& subspace, const Projected& projected, const Residuals& residuals,
          Index axis, bool probing)
      : subspace_(subspace), axis_(axis) {
    const Basis& other = subspace.basis(1 - axis);
    const Matrix& turn = projected.turn(1 - axis);
    const Index probes = probing ? Basis::kProbes : 0;
    tests_ = turn.cols() + probes;
    count_ = tests_ * residuals.a.rows();
    subspace.for_terms(residuals, [&](Scalar weight, Shape at, const View& cores) {
      Matrix tested(tests_, other.rank());
      tested.topRows(turn.cols()) = adjoint_product(turn, other.projected(at[1 - axis]));
      tested.bottomRows(probes) = other.sketched(at[1 - axis]).topRows(probes);
      add_coefficients(at[axis], cores, weight * tested.transpose());
    });
    for (const GridTerm& grid : subspace.pencil()->grids) {
      Matrix tests(other.vectors().rows(), tests_);
      tests.leftCols(turn.cols()) = product(other.vectors(), turn);
      tests.rightCols(probes) = other.probes().leftCols(probes);
      add_grid(grid, residuals.a, grid.sample(1 - axis, tests));
    }
  }

  Index count() const { return count_; }
  Index tests() const { return tests_; }

  // The probes' products with each lane, one lane in each row.
  Matrix sketch() const {
    const Basis& basis = subspace_.basis(axis_);
    Matrix out = Matrix::Zero(Basis::kProbes, count_);
    if (from_grids_.size() > 0) add_adjoint_product(out, basis.probes(), from_grids_);
    for (const auto& [p, coefficients] : coefficients_) {
      add_product(out, basis.sketched(p), coefficients);
    }
    return out.transpose();
  }

  void keep(const std::vector<Index>& chosen) {
    const auto select = [&](Matrix& lanes) { lanes = Matrix(lanes(Eigen::all, chosen)); };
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
      add_product(sum.middleCols(j * tests_, tests_),
                  axis_ == 0 ? Matrix(core) : Matrix(core.transpose()), tested);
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

// A lane is shifted by how far its lowest product state lies above the residual's value.
RealVector lane_distances(const Projected& projected, const Growth& growth, Index axis,
                          Index tests) {
  const Shape shape = projected.shape();
  RealVector distances(tests * growth.values.size());
  for (Index lane = 0; lane < distances.size(); ++lane) {
    const Index test = lane % tests;
    double distance = growth.margin;
    if (test < shape[1 - axis]) {
      const Index at = axis == 0 ? test : test * shape[1];
      const double level = projected.diagonal()[at] / projected.mass_diagonal()[at];
      distance += std::max(0.0, level - growth.values[lane / tests]);
    }
    if (growth.solvers[axis]->shifts_are_costly()) {
      distance = std::exp2(2 * std::round(std::log2(distance) / 2));
    }
    distances[lane] = distance;
  }
  return distances;
}

// Most lanes nearly repeat others. Pivoting on their sketches, times the first terms of an
// expansion in the shift, finds those that span the rest.
std::vector<Index> telling_lanes(const Matrix& sketch, const RealVector& distances, Index count) {
  constexpr Index kOrders = 4;
  const double typical = std::exp(distances.array().log().mean());
  const RealVector variable = 0.5 * (distances.array() - typical) / (distances.array() + typical);
  Matrix features(sketch.rows(), kOrders * sketch.cols());
  features.leftCols(sketch.cols()) = sketch;
  for (Index at = sketch.cols(); at < features.cols(); at += sketch.cols()) {
    features.middleCols(at, sketch.cols()) =
        variable.asDiagonal() * features.middleCols(at - sketch.cols(), sketch.cols());
  }
  std::vector<Index> chosen;
  Matrix rest;
  while (length(chosen) < count) {
    if (length(chosen) % (3 * sketch.cols()) == 0) rest = features;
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

// The solved lanes, in groups of bounded memory; if there are many, random mixes stand for them.
Matrix corrections(const LaneSet& lanes, const AxisPencil& solver, const Vector& shifts, Index most,
                   std::uint64_t seed) {
  constexpr Index kOversampling = 4;
  constexpr Index kGroupEntries = Index{1} << 19;
  const Index size = solver.h().size();
  const Index enough = std::min(most, size) + kOversampling;
  const Index width = 2 * lanes.count() > 3 * enough ? enough : lanes.count();
  const Index group = 16 * std::clamp<Index>(kGroupEntries / size / 16, 1, 64);
  const Matrix mix =
      random_matrix(lanes.count(), width, seed) * std::sqrt(3.0 / static_cast<double>(width));
  if (width == lanes.count() && width <= group) {
    Matrix solved = lanes.columns(0, width);
    solver.solve(solved, shifts);
    return solved;
  }
  Matrix out = Matrix::Zero(size, width);
  for (Index first = 0; first < lanes.count(); first += group) {
    Matrix solved = lanes.columns(first, std::min(group, lanes.count() - first));
    solver.solve(solved, shifts.segment(first, solved.cols()));
    if (width == lanes.count()) {
      out.middleCols(first, solved.cols()) = solved;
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
  const double work = flops(subspace.vectors()[0].size(), subspace.ranks()[1], 8);
  PerAxis<Matrix> candidates;
  parallel_for(2, work, [&](Index axis) {
    if (subspace.basis(axis).complete()) return;
    LaneSet lanes(subspace, projected, residuals, axis, growth.probing);
    RealVector distances = lane_distances(projected, growth, axis, lanes.tests());
    if (lanes.count() > growth.lanes[axis]) {
      const std::vector<Index> chosen =
          telling_lanes(lanes.sketch(), distances, growth.lanes[axis]);
      lanes.keep(chosen);
      distances = RealVector(distances(chosen));
    }
    const Vector shifts = (distances.array() - growth.bottoms[axis]).cast<Scalar>();
    candidates[axis] =
        corrections(lanes, *growth.solvers[axis], shifts, growth.most[axis], growth.seed + axis);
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
