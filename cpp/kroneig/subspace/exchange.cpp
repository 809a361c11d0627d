#include "kroneig/subspace/exchange.hpp"

#include <algorithm>

#include "kroneig/dense/copies.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// out += sign * (the tensor with axes a < b swapped).
void add_swapped(Scalar* out, double sign, const Scalar* tensor, const Shape& shape, Index a,
                 Index b) {
  const Index size = shape[a];
  const Index between = volume(shape, a + 1, b);
  const Index after = volume(shape, b + 1);
  const Index stride = between * size * after;
  for (Index outer = volume(shape, 0, a); outer > 0; --outer, tensor += size * stride) {
    for (Index i = 0; i < size; ++i) {
      for (Index middle = 0; middle < between; ++middle) {
        const Scalar* from = tensor + (middle * size + i) * after;
        for (Index j = 0; j < size; ++j, from += stride) {
          for (Index last = 0; last < after; ++last) *out++ += sign * from[last];
        }
      }
    }
  }
}

}  // namespace

void Exchange::check(const Shape& dims) const {
  Shape uses(dims.size());
  for (const auto& [axes, sign] : groups) {
    require(!axes.empty() && std::is_sorted(axes.begin(), axes.end()) && std::abs(sign) == 1,
            "a group needs ascending axes and a sign");
    for (const Index axis : axes) {
      require(axis >= 0 && axis < length(dims) && dims[axis] == dims[axes[0]] && ++uses[axis] == 1,
              "the axes of the groups must be distinct, and equal in size within each");
    }
  }
}

Index Exchange::leader(Index axis) const {
  for (const Group& group : groups) {
    if (std::count(group.axes.begin(), group.axes.end(), axis) > 0) return group.axes[0];
  }
  return axis;
}

// The mean over all permutations is a product of means over the places of one further axis.
void Exchange::symmetrise(Span cores, const Shape& shape) const {
  require(cores.cols() == volume(shape), "the cores do not match the subspace");
  if (groups.empty()) return;
  parallel_for(cores.rows(), flops(cores.size(), length(shape), kPassWork), [&](Index j) {
    for (const auto& [axes, sign] : groups) {
      for (Index last = 1; last < length(axes); ++last) {
        const Matrix before = copied(cores.middleRows(j, 1));
        for (Index other = 0; other < last; ++other) {
          add_swapped(cores.row(j).data(), sign, before.data(), shape, axes[other], axes[last]);
        }
        cores.row(j) *= 1 / static_cast<double>(last + 1);
      }
    }
  });
}

}  // namespace kroneig::KRONEIG_FIELD
