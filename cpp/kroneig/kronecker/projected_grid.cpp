#include "kroneig/kronecker/projected_grid.hpp"

#include <algorithm>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// A strip has whole tiles of rows, and stays in cache if it has few.
constexpr Index kLeastStripRows = 4;
constexpr Index kMostStripRows = 64;
constexpr Index kStripEntries = 72000;

// The members, sorted by their index along an axis.
std::vector<std::vector<Index>> grouped(const std::vector<Shape>& chosen,
                                        const std::vector<Index>& members, Index axis, Index rank) {
  std::vector<std::vector<Index>> groups(rank);
  for (const Index p : members) groups[chosen[p][axis]].push_back(p);
  groups.erase(std::remove(groups.begin(), groups.end(), std::vector<Index>()), groups.end());
  return groups;
}

}  // namespace

ProjectedGrid::ProjectedGrid(GridTerm::Pointer table, const PerAxis<View>& bases,
                             PerAxis<Matrix> tests)
    : table_(std::move(table)), tests_(std::move(tests)) {
  for (Index axis = 0; axis < length(bases); ++axis) {
    const GridSide* side = table_->side_of(axis);
    const Matrix values = side ? side->at_points(bases[axis]) : Matrix();
    from_.push_back(bases[axis].cols());
    const Index untested = side ? values.rows() : from_[axis];
    to_.push_back(is_identity(tests_[axis]) ? untested : tests_[axis].rows());
    at_points_.push_back(transposed(values));
    down_.emplace_back(values, axis, length(bases));
    up_.emplace_back(tests_[axis], axis, length(bases));
  }
}

ProjectedGrid ProjectedGrid::galerkin(const GridTerm::Pointer& table, const PerAxis<View>& bases,
                                      PerAxis<Matrix> projections) {
  for (const GridSide& side : table->sides)
    projections[side.axis] = side.as_tests(bases[side.axis]);
  return {table, bases, std::move(projections)};
}

void ProjectedGrid::add_image(const Scalar* core, Scalar* image) const {
  const Index axes = length(from_);
  const Index axis = table_->sides[0].axis;
  const Index points = table_->sides[0].extent;
  Shape slab = resized(from_, axis, 1);
  for (const GridSide& side : table_->sides) slab[side.axis] = side.axis == axis ? 1 : side.extent;
  const Index rows =
      kLeastStripRows * std::clamp<Index>(kStripEntries / (kLeastStripRows * volume(slab) + 1), 1,
                                          kMostStripRows / kLeastStripRows);
  for (Index first = 0; first < points; first += rows) {
    const Index count = std::min(rows, points - first);
    Shape shape = from_;
    Matrix strip = AxisMap(transposed(at_points_[axis].middleCols(first, count)), axis, axes)
                       .apply(core, shape);
    // The last axis comes last and goes first: it has the longest rows.
    for (Index a = 0; a < axes; ++a) {
      if (a != axis && !down_[a].identity()) strip = down_[a].apply(strip.data(), shape);
    }
    table_->multiply(strip.data(), shape, first);
    for (Index a = axes - 1; a >= 0; --a) {
      if (a != axis && !up_[a].identity()) strip = up_[a].apply(strip.data(), shape);
    }
    if (up_[axis].identity()) {
      add_block(image, to_, resized(Shape(axes), axis, first), 1, strip.data(), shape);
    } else {
      AxisMap(tests_[axis].middleCols(first, count), axis, axes)
          .update(image, strip.data(), volume(shape, 0, axis), volume(shape, axis + 1), 1, true);
    }
  }
}

Matrix ProjectedGrid::apply(const View& cores) const {
  require(cores.cols() == volume(from_), "the cores do not match the bases");
  Matrix images = Matrix::Zero(cores.rows(), volume(to_));
  if (cores.size() == 0) return images;
  const double work = flops(cores.rows(), std::max(table_->values.size(), cores.cols()), from_[0]);
  parallel_for(cores.rows(), 2 * work,
               [&](Index j) { add_image(cores.row(j).data(), images.row(j).data()); });
  return images;
}

// Entries whose rows and columns share their indices on the last side share a sum over it.
void ProjectedGrid::set_entries(Matrix& out, const std::vector<Shape>& chosen, Index side,
                                const View& values, const Pair<std::vector<Index>>& members) const {
  const Index axis = table_->sides[side].axis;
  const Matrix& tests = tests_[axis];
  const Matrix& bases = at_points_[axis];
  const auto index = [&](Index p) { return chosen[p][axis]; };
  if (side == 0) {
    Pair<std::vector<Index>> own = members;
    for (auto& each : own) std::transform(each.begin(), each.end(), each.begin(), index);
    Matrix weighted = chosen_rows(bases, own[1]);
    for (Index j = 0; j < weighted.rows(); ++j) weighted.row(j).array() *= values.row(0).array();
    const Matrix block = product(chosen_rows(tests, own[0]), transposed(weighted));
    for (Index i = 0; i < block.rows(); ++i) {
      for (Index j = 0; j < block.cols(); ++j) out(members[0][i], members[1][j]) = block(i, j);
    }
    return;
  }
  const auto table = slice(values, 0, {values.cols() / bases.cols(), bases.cols()});
  const auto columns = grouped(chosen, members[1], axis, from_[axis]);
  for (const auto& rows : grouped(chosen, members[0], axis, from_[axis])) {
    Matrix pairs(length(columns), bases.cols());
    for (Index g = 0; g < pairs.rows(); ++g) {
      pairs.row(g) = tests.row(index(rows[0])).cwiseProduct(bases.row(index(columns[g][0])));
    }
    const Matrix sums = transposed(product(table, transposed(pairs)));
    for (Index g = 0; g < pairs.rows(); ++g) {
      set_entries(out, chosen, side - 1, sums.middleRows(g, 1), {rows, columns[g]});
    }
  }
}

Matrix ProjectedGrid::entries(const std::vector<Shape>& chosen) const {
  std::vector<Index> all(chosen.size());
  std::iota(all.begin(), all.end(), 0);
  Matrix out(length(all), length(all));
  set_entries(out, chosen, length(table_->sides) - 1, as_row(table_->values), {all, all});
  for (Index axis = 0; axis < length(from_); ++axis) {
    if (!table_->side_of(axis)) multiply_by_entries(out, tests_[axis], chosen, axis);
  }
  return out;
}

RealVector ProjectedGrid::diagonal() const {
  PerAxis<Matrix> weights;
  for (Index axis = 0; axis < length(from_); ++axis) {
    weights.push_back(table_->side_of(axis) ? Matrix(tests_[axis].cwiseProduct(at_points_[axis]))
                                            : diagonal_of(tests_[axis], from_[axis]));
  }
  return transform(as_row(table_->values), weights).row(0).real();
}

}  // namespace kroneig::KRONEIG_FIELD
