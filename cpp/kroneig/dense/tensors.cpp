#include "kroneig/dense/tensors.hpp"

#include <algorithm>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using ConstMap = Eigen::Map<const Matrix>;

// Sums are formed in pieces of so many entries, whose intermediate results stay in cache,
constexpr Index kEntriesInCache = 16384;
// but along the last axis in no fewer rows than a product needs to run at full speed.
constexpr Index kLeastRows = 64;

void add_scaled(Scalar* out, Scalar weight, const Scalar* from, Index size) {
  Vector::Map(out, size) += weight * Vector::Map(from, size);
}

}  // namespace

AxisMap::AxisMap(const View& matrix, Index axis, Index axes)
    : axis_(axis), last_(axis + 1 == axes), stored_(last_ ? transposed(matrix) : copied(matrix)) {}

void AxisMap::update(Scalar* out, const Scalar* tensor, Index before, Index after, double weight,
                     bool keep) const {
  if (last_) {
    multiply_slices(out, ConstMap(tensor, before, cols()), stored_.data(), 1, rows(), weight, keep);
  } else {
    multiply_slices(out, stored_, tensor, before, after, weight, keep);
  }
}

Matrix AxisMap::apply(const Scalar* tensor, Shape& shape) const {
  if (identity()) return copied(ConstMap(tensor, 1, volume(shape)));
  require(shape[axis_] == cols(), "a matrix does not match its axis");
  shape[axis_] = rows();
  Matrix out(1, volume(shape));
  update(out.data(), tensor, volume(shape, 0, axis_), volume(shape, axis_ + 1), 1, false);
  return out;
}

KroneckerMaps::KroneckerMaps(Shape to, const MatrixLists& matrices)
    : to_(std::move(to)), maps_(to_.size()) {
  for (Index axis = 0; axis < length(to_); ++axis) {
    for (const Matrix& matrix : matrices[axis]) maps_[axis].emplace_back(matrix, axis, length(to_));
  }
}

// Before `axis` the indices of `out` are still those of the summands' own cores.
void KroneckerMaps::update_from(Index axis, Scalar* out, const Part& part, bool keep) const {
  if (axis == length(to_)) {
    if (!keep) std::fill_n(out, part.count, Scalar(0));
    for (const auto* one = part.begin; one != part.end; ++one) {
      const Scalar* tensor = (*one)->cores + part.vector * (*one)->stride;
      add_scaled(out, (*one)->weight, tensor + part.first, part.count);
    }
    return;
  }
  const Index size = volume(to_, axis);
  const Index most = std::max(kEntriesInCache / size, axis + 1 == length(to_) ? kLeastRows : 1);
  for (Index done = 0; done < part.count; done += most) {
    Part group{part.begin, part.begin, part.vector, part.first + done,
               std::min(most, part.count - done)};
    for (; group.begin != part.end; group.begin = group.end) {
      while (group.end != part.end && (*group.end)->at[axis] == (*group.begin)->at[axis]) {
        ++group.end;
      }
      update_by_group(axis, out + done * size, group, keep || group.begin != part.begin);
    }
  }
}

// For summands that share their matrix on this axis.
void KroneckerMaps::update_by_group(Index axis, Scalar* out, const Part& group, bool keep) const {
  const Summand& one = **group.begin;
  const AxisMap& map = maps_[axis][one.at[axis]];
  const Index size = map.identity() ? to_[axis] : map.cols();
  const Index after = volume(to_, axis + 1);
  const Part inner{group.begin, group.end, group.vector, group.first * size, group.count * size};
  if (map.identity()) return update_from(axis + 1, out, inner, keep);
  bool is_ready = group.end == group.begin + 1 && one.weight == real(one.weight);
  for (Index a = axis + 1; a < length(to_); ++a) is_ready &= maps_[a][one.at[a]].identity();
  if (is_ready) {
    const Scalar* tensor = one.cores + group.vector * one.stride + inner.first * after;
    return map.update(out, tensor, group.count, after, real(one.weight), keep);
  }
  Matrix sum(inner.count, after);
  update_from(axis + 1, sum.data(), inner, false);
  map.update(out, sum.data(), group.count, after, 1, keep);
}

void KroneckerMaps::update_one(Scalar* out, const std::vector<Summand>& summands, Index vector,
                               bool keep) const {
  if (summands.empty() && !keep) std::fill_n(out, volume(to_), Scalar(0));
  if (volume(to_) == 0) return;
  std::vector<const Summand*> order;
  order.reserve(summands.size());
  for (const Summand& one : summands) {
    const auto place = std::upper_bound(order.begin(), order.end(), &one,
                                        [](const auto* a, const auto* b) { return a->at < b->at; });
    order.insert(place, &one);
  }
  update_from(0, out, {order.data(), order.data() + order.size(), vector, 0, 1}, keep);
}

void KroneckerMaps::update(Span out, const std::vector<Summand>& summands, bool keep) const {
  double work = 0;
  for (const Summand& one : summands) {
    for (Index a = 0; a < length(to_); ++a) {
      work += flops(out.rows(), std::max(out.cols(), one.stride), maps_[a][one.at[a]].rows());
    }
  }
  parallel_for(out.rows(), work,
               [&](Index j) { update_one(out.data() + j * out.outerStride(), summands, j, keep); });
}

Matrix KroneckerMaps::of_one(const std::vector<Summand>& summands, Index vector) const {
  Matrix out(1, volume(to_));
  update_one(out.data(), summands, vector, false);
  return out;
}

Matrix KroneckerMaps::apply(const std::vector<Summand>& summands, Index vectors) const {
  Matrix out(vectors, volume(to_));
  update(out, summands, false);
  return out;
}

Matrix transform(const View& cores, const PerAxis<Matrix>& matrices, Shape shape) {
  shape.resize(matrices.size());
  Shape to = shape;
  MatrixLists lists(matrices.size());
  for (Index axis = 0; axis < length(matrices); ++axis) {
    lists[axis].push_back(matrices[axis]);
    if (is_identity(matrices[axis])) continue;
    shape[axis] = matrices[axis].cols();
    to[axis] = matrices[axis].rows();
  }
  require(cores.cols() == volume(shape), "the cores do not match the factors");
  return KroneckerMaps(to, lists).apply({{1, Shape(to.size()), cores.data(), cores.outerStride()}},
                                        cores.rows());
}

Matrix unfold(const View& cores, const Shape& shape, Index axis) {
  const Index before = volume(shape, 0, axis);
  const Index after = volume(shape, axis + 1);
  const Index size = shape[axis];
  Matrix out(cores.rows() * before * after, size);
  for (Index j = 0; j < cores.rows(); ++j) {
    const Scalar* tensor = cores.data() + j * cores.outerStride();
    if (after == 1) {
      copy(out.middleRows(j * before, before), ConstMap(tensor, before, size));
      continue;
    }
    for (Index b = 0; b < before; ++b) {
      copy_transposed(out.middleRows((j * before + b) * after, after),
                      ConstMap(tensor + b * size * after, size, after));
    }
  }
  return out;
}

Matrix map_columns(const Scalar* tensor, Shape& shape, Index axis,
                   const std::function<Matrix(const View&)>& map) {
  const Index before = volume(shape, 0, axis);
  const Index after = volume(shape, axis + 1);
  const Index size = shape[axis];
  Matrix out;
  if (before == 1) {
    out = map(ConstMap(tensor, size, after));
  } else if (after == 1) {
    out = transposed(map(transposed(ConstMap(tensor, before, size))));
  } else {
    for (Index b = 0; b < before; ++b) {
      const Matrix image = map(ConstMap(tensor + b * size * after, size, after));
      if (b == 0) out.resize(before * image.rows(), after);
      copy(out.middleRows(b * image.rows(), image.rows()), image);
    }
  }
  shape[axis] = out.size() / std::max<Index>(before * after, 1);
  out.resize(1, out.size());  // Keeps the entries.
  return out;
}

void add_block(Scalar* out, const Shape& shape, const Shape& corner, Scalar weight,
               const Scalar* block, const Shape& extents) {
  const Index last = length(shape) - 1;
  const Index lines = volume(extents, 0, last);
  for (Index line = 0; line < lines; ++line) {
    Index offset = corner[last];
    for (Index a = last - 1, rest = line, stride = shape[last]; a >= 0; stride *= shape[a--]) {
      offset += (corner[a] + rest % extents[a]) * stride;
      rest /= extents[a];
    }
    add_scaled(out + offset, weight, block + line * extents[last], extents[last]);
  }
}

Matrix diagonal_of(const View& matrix, Index size) {
  Matrix out(size, 1);
  for (Index i = 0; i < size; ++i) out(i, 0) = is_identity(matrix) ? Scalar(1) : matrix(i, i);
  return out;
}

void multiply_by_entries(Matrix& out, const View& matrix, const std::vector<Shape>& chosen,
                         Index axis) {
  Shape indices;
  for (const Shape& each : chosen) indices.push_back(each[axis]);
  const Index size = length(indices);
  for (Index p = 0; p < size; ++p) {
    Scalar* row = &out(p, 0);
    if (is_identity(matrix)) {
      for (Index q = 0; q < size; ++q) row[q] = indices[p] == indices[q] ? row[q] : Scalar(0);
    } else {
      const Scalar* entries = matrix.row(indices[p]).data();
      for (Index q = 0; q < size; ++q) row[q] *= entries[indices[q]];
    }
  }
}

Shape unravel(Index entry, const Shape& shape) {
  Shape indices(shape.size());
  for (Index a = length(shape) - 1; a >= 0; entry /= shape[a--]) indices[a] = entry % shape[a];
  return indices;
}

}  // namespace kroneig::KRONEIG_FIELD
