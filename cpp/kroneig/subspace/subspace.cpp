#include "kroneig/subspace/subspace.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/dense/svd.hpp"
#include "kroneig/kronecker/interpolation.hpp"
#include "kroneig/kronecker/projected_grid.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// The error of an interpolated table on a change of the vectors. Below this it costs no step.
constexpr double kErrorOnAChange = 1e-5;
// On many axes the sketch of each is narrower, lest their product be as large as a core.
constexpr double kMostSketchEntries = 2e4;
// Beyond so many axes the chance errors of their sketches multiply up too far.
constexpr Index kMostUncalibratedAxes = 3;

// The lengths of the equal parts into which the rows fall.
RealVector norms_of_parts(const Matrix& rows, Index parts) {
  return Eigen::Map<const Matrix>(rows.data(), parts, rows.size() / parts).rowwise().norm();
}

// Like `unfold`, with the rows of each core replaced by their triangle if that is much smaller.
Matrix condensed(const Matrix& cores, const Shape& shape, Index axis) {
  const Index rows = shape[axis];
  if (volume(shape) <= 2 * rows * rows) return unfold(cores, shape, axis);
  Matrix out(cores.rows() * rows, shape[axis]);
  for (Index j = 0; j < cores.rows(); ++j) {
    const Matrix unfolded = unfold(cores.middleRows(j, 1), shape, axis);
    copy(out.middleRows(j * rows, rows), TallQR({unfolded}, false).r());
  }
  return out;
}

}  // namespace

std::vector<Summand> summands_of(const Pencil& pencil, const Residuals& residuals, Index size) {
  const auto& [a, m, c] = residuals;
  require(a.cols() == size && m.cols() == size && m.rows() == a.rows() &&
              (c.rows() == 0 || (c.cols() == size && c.rows() == a.rows())),
          "the cores do not match the subspace");
  std::vector<Summand> out;
  out.reserve(pencil.stiffness.size() + pencil.mass.size() + 1);
  for (const auto& [weight, at] : pencil.stiffness) {
    out.push_back({weight, at, a.data(), a.outerStride()});
  }
  for (const auto& [weight, at] : pencil.mass)
    out.push_back({weight, at, m.data(), m.outerStride()});
  if (c.rows() > 0) out.push_back({1, Shape(pencil.axes()), c.data(), c.outerStride()});
  return out;
}

std::vector<Matrix> coefficients_along(Index axis, const std::vector<Summand>& summands,
                                       Index vectors, const Shape& to, MatrixLists tests) {
  std::vector<Matrix> out(tests[axis].size());
  tests[axis] = out;
  const KroneckerMaps maps(to, tests);
  for (Index p = 0; p < length(out); ++p) {
    std::vector<Summand> own;
    for (const Summand& summand : summands) {
      if (summand.at[axis] == p) own.push_back(summand);
    }
    if (!own.empty()) out[p] = unfold(maps.apply(own, vectors), to, axis);
  }
  return out;
}

Subspace::Subspace(Pencil::Pointer pencil, std::uint64_t seed, Exchange exchange)
    : pencil_(std::move(pencil)), exchange_(std::move(exchange)) {
  require(pencil_ != nullptr, "a subspace needs a pencil");
  exchange_.check(pencil_->dims());
  for (const auto& factors : pencil_->factors) {
    bases_.emplace_back(factors, seed);
    seed = ~seed + bases_.size() - 1;
  }
}

Shape Subspace::ranks() const {
  Shape out;
  for (const Basis& basis : bases_) out.push_back(basis.rank());
  return out;
}

PerAxis<View> Subspace::vectors() const {
  PerAxis<View> out;
  for (const Basis& basis : bases_) out.push_back(basis.vectors());
  return out;
}

void Subspace::change_bases(double work, const std::function<void(Index, Basis&)>& change) {
  tables_.clear();
  parallel_for(length(bases_), work, [&](Index axis) {
    if (exchange_.leader(axis) == axis) change(axis, bases_[axis]);
  });
  for (Index axis = 0; axis < length(bases_); ++axis) {
    const Basis& leader = bases_[exchange_.leader(axis)];
    const Index lacking = leader.rank() - bases_[axis].rank();
    if (lacking > 0) bases_[axis].append(leader.vectors().rightCols(lacking));
  }
}

const std::vector<GridTerm::Pointer>& Subspace::tables() const {
  const Matrix none(0, volume(ranks()));
  while (tables_.size() < pencil_->grids.size()) {
    const auto& grid = pencil_->grids[tables_.size()];
    tables_.push_back(interpolated(grid, {vectors(), none}, kExactInterpolation, 1));
  }
  return tables_;
}

void Subspace::fit_tables(const View& cores, double change) {
  require(cores.cols() == volume(ranks()) && change >= 0, "the cores do not match the subspace");
  tables_.clear();
  if (change == 0) return;
  const double error = std::max(kErrorOnAChange * change, kExactInterpolation);
  for (const auto& grid : pencil_->grids) {
    tables_.push_back(interpolated(grid, {vectors(), cores}, error, error / kErrorOnAChange));
  }
}

Index Subspace::sketch_size() const {
  const double side = std::pow(kMostSketchEntries, 1 / static_cast<double>(bases_.size()));
  return std::min(Basis::kSketchSize, static_cast<Index>(side));
}

MatrixLists Subspace::sketched_factors() const {
  const Index rows = sketch_size();
  const double scale = std::sqrt(Basis::kSketchSize / static_cast<double>(rows));
  MatrixLists out(bases_.size());
  for (Index axis = 0; axis < length(bases_); ++axis) {
    for (Index p = 0; p < length(pencil_->factors[axis]); ++p) {
      out[axis].emplace_back(scale * copied(bases_[axis].sketched(p).topRows(rows)));
    }
  }
  return out;
}

// A residual shares most of its factors with its vector, and so the errors of their sketches.
RealVector Subspace::calibration(const View& cores, const MatrixLists& sketches) const {
  RealVector out = RealVector::Ones(cores.rows());
  if (length(bases_) <= kMostUncalibratedAxes) return out;
  PerAxis<Matrix> identities;
  for (const auto& own : sketches) identities.push_back(own[0]);
  const Matrix sketch = transform(cores, identities);
  for (Index j = 0; j < out.size(); ++j) {
    if (const double seen = sketch.row(j).norm(); seen > 0) out[j] = cores.row(j).norm() / seen;
  }
  return out;
}

RealVector Subspace::estimate(const Residuals& residuals) const {
  const Index rows = sketch_size();
  const MatrixLists sketches = sketched_factors();
  Matrix sketch = KroneckerMaps(Shape(bases_.size(), rows), sketches)
                      .apply(summands_of(*pencil_, residuals, volume(ranks())), residuals.a.rows());
  const double scale = std::sqrt(Basis::kSketchSize / static_cast<double>(rows));
  for (const auto& table : tables()) {
    PerAxis<Matrix> tests;
    for (Index axis = 0; axis < length(bases_); ++axis) {
      const GridSide* side = table->side_of(axis);
      tests.push_back(side ? scale * side->as_tests(bases_[axis].sketching_matrix().leftCols(rows))
                           : sketches[axis][table->at[axis]]);
    }
    sketch +=
        ProjectedGrid(table, vectors(), tests).apply(table->in_mass ? residuals.m : residuals.a);
  }
  return sketch.rowwise().norm().cwiseProduct(calibration(residuals.a, sketches));
}

Block Subspace::compress(const View& cores, const Vector& shifts, const RealVector& allowed,
                         double scale) const {
  const Shape shape = ranks();
  const Index axes = length(shape);
  const Index count = cores.rows();
  require(cores.cols() == volume(shape) && cores.size() > 0 && shifts.size() == count &&
              allowed.size() == count && (allowed.array() > 0).all(),
          "each core needs a shift and a positive allowance");
  // Parts of the allowance: for directions dropped unseen, and for each of the orthogonal errors.
  constexpr double kHarmlessPart = 0.1;
  const double unit = allowed.minCoeff();
  const double of_an_axis =
      unit * std::sqrt((1 - 2 * abs2(kHarmlessPart)) / static_cast<double>(axes));
  const Matrix scaled = (unit / allowed.array()).matrix().asDiagonal() * cores;
  const Matrix shifted = (-shifts).asDiagonal() * scaled;
  const auto shifted_norm = [&](Pair<double> norms) {
    return norms[0] + shifts.cwiseAbs().maxCoeff() * norms[1];
  };
  const double harmless = kHarmlessPart * unit / (shifted_norm(pencil_->norms()) + scale + unit);
  scale += shifted_norm(pencil_->norms_of_grids());
  const MatrixLists sketches = sketched_factors();
  const RealVector gains = calibration(scaled, sketches);
  const auto summands = summands_of(*pencil_, {scaled, shifted, scaled.topRows(0)}, volume(shape));

  PerAxis<Matrix> kept(axes);
  parallel_for(
      axes, flops(pencil_->dims()[0] * shape[0] + cores.size(), shape[0], 1), [&](Index axis) {
        if (exchange_.leader(axis) != axis) return;
        const Matrix unfolded = condensed(scaled, shape, axis);
        const Matrix order = transposed(dominant_directions(unfolded, harmless, kUnlimited));
        const Shape tested = resized(Shape(axes, sketch_size()), axis, shape[axis]);
        const auto coefficients = coefficients_along(axis, summands, count, tested, sketches);
        // The sketch of what the directions from `rank` on add to the residuals.
        Matrix lost = Matrix::Zero(count * volume(tested) / shape[axis], sketch_size());
        RealVector squares = RealVector::Zero(count);
        Index rank = order.rows();
        for (; rank > 1; --rank) {
          const View direction = order.middleRows(rank - 1, 1);
          for (Index p = 0; p < length(coefficients); ++p) {
            if (coefficients[p].size() == 0) continue;
            add_product(lost, product_adjoint(coefficients[p], direction),
                        product(direction, transposed(sketches[axis][p])));
          }
          squares += norms_of_parts(product_adjoint(unfolded, direction), count).cwiseAbs2();
          const RealVector seen = norms_of_parts(lost, count).cwiseProduct(gains);
          if (!((seen + scale * squares.cwiseSqrt()).maxCoeff() <= of_an_axis)) break;
        }
        kept[axis] = transposed(order.topRows(rank));
      });
  Block out{PerAxis<Matrix>(axes), {}};
  PerAxis<Matrix> adjoints(axes);
  parallel_for(axes, flops(pencil_->dims()[0], shape[0], shape[0]), [&](Index axis) {
    const Matrix& own = kept[exchange_.leader(axis)];
    out.factors[axis] = product(bases_[axis].vectors(), own);
    adjoints[axis] = adjoint_of(own);
  });
  out.cores = transform(cores, adjoints);
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
