#include <algorithm>

#include "kroneig/axis/lanes.hpp"
#include "kroneig/axis/sweeps.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Unlike a std::vector, it leaves the lanes uninitialised.
class LaneList {
 public:
  explicit LaneList(Index size) : storage_(kLanes * size) {}
  Lanes* data() { return reinterpret_cast<Lanes*>(storage_.data()); }

 private:
  Vector storage_;
};

// Unused lanes repeat the last value.
Lanes padded(const Scalar* values, Index count) {
  std::array<Scalar, kLanes> all;
  for (Index lane = 0; lane < kLanes; ++lane) all[lane] = values[std::min(lane, count - 1)];
  return load_lanes(all.data());
}

// Fewer than kLanes entries, without the cost of a call.
inline void copy_few(const Scalar* from, Index count, Scalar* to) {
#pragma GCC unroll 16
  for (Index lane = 0; lane < kLanes; ++lane) {
    if (lane >= count) return;
    to[lane] = from[lane];
  }
}

// Eliminates row by row. upper(i) is where row i of the unit upper factor goes, and
// visit(i, row, inverse) sees the row of the lower factor and the reciprocal of its pivot.
template <bool IsTridiagonal, class Upper, class Visit>
void eliminate(const BandedPencil& pencil, const Lanes& shifts, const Upper& upper,
               const Visit& visit) {
  const Index width = IsTridiagonal ? 1 : pencil.width;
  std::array<Lanes, 3> in_registers;
  LaneList in_memory(IsTridiagonal ? 0 : 2 * width + 1);
  Lanes* row = IsTridiagonal ? in_registers.data() : in_memory.data();
  for (Index i = 0; i < pencil.size; ++i) {
    const Scalar* h = &pencil.h(i, 0);
    const Scalar* m = &pencil.m(i, 0);
#pragma GCC unroll 3
    for (Index d = 0; d <= 2 * width; ++d) row[d] = m[d] * shifts + h[d];
    for (Index k = 0; k < width; ++k) {
      if (i + k < width) continue;
      const Lanes* above = upper(i - width + k);
      for (Index d = 0; d < width; ++d) row[k + 1 + d] -= row[k] * above[d];
    }
    const Lanes inverse = reciprocal(row[width] + pencil.tiny);
    Lanes* own = upper(i);
    for (Index d = 0; d < width; ++d) own[d] = row[width + 1 + d] * inverse;
    visit(i, row, inverse);
  }
}

// Solves for `count` columns, whose entries for unknown i start at x + i * stride.
template <bool IsTridiagonal>
void sweep(const BandedPencil& pencil, const Lanes& shifts, Scalar* x, Index stride, Index count,
           Lanes* work) {
  const Index width = IsTridiagonal ? 1 : pencil.width;
  const auto entries = [&](Index i) { return x + pencil.unknown(i) * stride; };
  const auto solution = [&](Index i) -> Lanes& { return work[i * (width + 1)]; };
  const auto upper = [&](Index i) { return work + i * (width + 1) + 1; };
  const auto spare = [&](Index i) { return reinterpret_cast<Scalar*>(&solution(i)); };
  // A partial group is copied beforehand, since a load of lanes just stored one by one stalls.
  for (Index i = 0; i < pencil.size && count < kLanes; ++i) {
    std::fill_n(spare(i), kLanes, Scalar(0));
    copy_few(entries(i), count, spare(i));
  }
  eliminate<IsTridiagonal>(pencil, shifts, upper,
                           [&](Index i, const Lanes* row, const Lanes& inverse) {
                             Lanes value = load_lanes(count == kLanes ? entries(i) : spare(i));
                             for (Index k = 0; k < width; ++k) {
                               if (i + k >= width) value -= row[k] * solution(i - width + k);
                             }
                             solution(i) = value * inverse;
                           });
  for (Index i = pencil.size - 1; i >= 0; --i) {
    Lanes& value = solution(i);
    for (Index d = 0; d < width; ++d) {
      if (i + 1 + d < pencil.size) value -= upper(i)[d] * solution(i + 1 + d);
    }
    std::array<Scalar, kLanes> all;
    store_lanes(value, count == kLanes ? entries(i) : all.data());
    if (count < kLanes) copy_few(all.data(), count, entries(i));
  }
}

template <bool IsTridiagonal>
std::array<double, kLanes> inertia(const BandedPencil& pencil, const Lanes& shifts) {
  const Index width = IsTridiagonal ? 1 : pencil.width;
  LaneList recent(width * width);
  std::array<double, kLanes> negative{};
  eliminate<IsTridiagonal>(
      pencil, shifts, [&](Index i) { return recent.data() + i % width * width; },
      [&](Index, const Lanes*, const Lanes& inverse) {
        for (Index lane = 0; lane < kLanes; ++lane) {
          negative[lane] += real_part(inverse, lane) < 0 ? 1.0 : 0.0;
        }
      });
  return negative;
}

}  // namespace

void solve_by_sweeps(const BandedPencil& pencil, const Scalar* shifts, Span columns) {
  LaneList work(pencil.size * (pencil.width + 1));
  for (Index first = 0; first < columns.cols(); first += kLanes) {
    const Index count = std::min(kLanes, columns.cols() - first);
    (pencil.width == 1 ? sweep<true> : sweep<false>)(pencil, padded(shifts + first, count),
                                                     columns.data() + first, columns.outerStride(),
                                                     count, work.data());
    poll();
  }
}

void count_negative_pivots(const BandedPencil& pencil, const Scalar* shifts, Index count,
                           Index* negative) {
  const auto all =
      (pencil.width == 1 ? inertia<true> : inertia<false>)(pencil, padded(shifts, count));
  for (Index j = 0; j < count; ++j) negative[j] = static_cast<Index>(all[j]);
}

}  // namespace kroneig::KRONEIG_FIELD
