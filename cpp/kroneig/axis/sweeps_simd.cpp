#include <algorithm>

#include "kroneig/axis/lanes.hpp"
#include "kroneig/axis/sweeps.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Of 128 bytes each: a part of the last cache, and a part of the second.
constexpr Index kMostLanesAtOnce = Index{1} << 16;
constexpr Index kLanesInASegment = Index{1} << 11;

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
void eliminate(const BandedPencil& pencil, const Lanes& shifts, Index first, Index end,
               const Upper& upper, const Visit& visit) {
  const Index width = IsTridiagonal ? 1 : pencil.width;
  std::array<Lanes, 3> in_registers;
  LaneList in_memory(IsTridiagonal ? 0 : 2 * width + 1);
  Lanes* row = IsTridiagonal ? in_registers.data() : in_memory.data();
  const Index m_stride = pencil.is_standard ? 0 : pencil.m.cols();
  for (Index i = first; i < end; ++i) {
    const Scalar* h = &pencil.h(i, 0);
    const Scalar* m = pencil.m.data() + i * m_stride;
    if (IsTridiagonal && pencil.is_standard) {  // Two thirds of the products vanish.
      row[0] = lanes_of(h[0]);
      row[1] = shifts + h[1];
      row[2] = lanes_of(h[2]);
    } else {
#pragma GCC unroll 3
      for (Index d = 0; d <= 2 * width; ++d) row[d] = m[d] * shifts + h[d];
    }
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

// Solves for `count` columns, whose entries for unknown i start at x + i * stride. A long axis is
// cut into segments, and each is eliminated a second time on the way back: that is faster than to
// fetch its factors from memory.
template <bool IsTridiagonal>
class Sweep {
 public:
  explicit Sweep(const BandedPencil& pencil)
      : pencil_(pencil),
        rows_(pencil.size * (width() + 1) > kMostLanesAtOnce
                  ? std::max(kLanesInASegment / (width() + 1), width())
                  : pencil.size),
        segments_((pencil.size + rows_ - 1) / rows_),
        work_((rows_ + 2 * width()) * (width() + 1)),
        starts_(segments_ * border()) {}

  void solve(const Lanes& shifts, Scalar* x, Index stride, Index count) {
    Lanes* before = work_.data();
    Lanes* own = before + border();
    Lanes* after = own + rows_ * (width() + 1);
    for (Index pass = 0; pass < 2 * segments_ - 1; ++pass) {
      const Index s = std::min(pass, 2 * segments_ - 2 - pass);
      if (s > 0) std::copy_n(starts_.data() + s * border(), border(), before);
      const Segment part{s * rows_, std::min((s + 1) * rows_, pencil_.size), x, stride, count};
      forward(shifts, part);
      if (pass + 1 < segments_) {
        std::copy_n(after - border(), border(), starts_.data() + (s + 1) * border());
        continue;
      }
      backward(part);
      if (s > 0) std::copy_n(own, std::min(width(), part.end - part.first) * (width() + 1), after);
    }
  }

 private:
  struct Segment {
    Index first;
    Index end;
    Scalar* x;
    Index stride;
    Index count;
  };

  Index width() const { return IsTridiagonal ? 1 : pencil_.width; }
  Index border() const { return width() * (width() + 1); }

  // A row has its solution, and then its part of the upper factor.
  auto rows_of(const Segment& part) {
    return [work = work_.data(), first = part.first - width(), width = width()](Index i) {
      return work + (i - first) * (IsTridiagonal ? 2 : width + 1);
    };
  }

  void forward(const Lanes& shifts, Segment part) {
    const auto at = rows_of(part);
    const auto entries = [&](Index i) { return part.x + pencil_.unknown(i) * part.stride; };
    const auto spare = [&](Index i) { return reinterpret_cast<Scalar*>(at(i)); };
    // A partial group is copied beforehand, since a load of lanes just stored one by one stalls.
    for (Index i = part.first; i < part.end && part.count < kLanes; ++i) {
      std::fill_n(spare(i), kLanes, Scalar(0));
      copy_few(entries(i), part.count, spare(i));
    }
    eliminate<IsTridiagonal>(
        pencil_, shifts, part.first, part.end, [&](Index i) { return at(i) + 1; },
        [&](Index i, const Lanes* row, const Lanes& inverse) {
          Lanes value = load_lanes(part.count == kLanes ? entries(i) : spare(i));
          for (Index k = 0; k < width(); ++k) {
            if (i + k >= width()) value -= row[k] * *at(i - width() + k);
          }
          *at(i) = value * inverse;
        });
  }

  void backward(Segment part) {
    const auto at = rows_of(part);
    std::array<Scalar, kLanes> all;
    for (Index i = part.end - 1; i >= part.first; --i) {
      Lanes& value = *at(i);
      for (Index d = 1; d <= width(); ++d) {
        if (i + d < pencil_.size) value -= at(i)[d] * *at(i + d);
      }
      Scalar* entries = part.x + pencil_.unknown(i) * part.stride;
      store_lanes(value, part.count == kLanes ? entries : all.data());
      if (part.count < kLanes) copy_few(all.data(), part.count, entries);
    }
  }

  const BandedPencil& pencil_;
  Index rows_;
  Index segments_;
  LaneList work_;    // A segment, and the rows that border it.
  LaneList starts_;  // The rows before each segment.
};

template <bool IsTridiagonal>
void sweep_all(const BandedPencil& pencil, const Scalar* shifts, Span columns) {
  Sweep<IsTridiagonal> sweep(pencil);
  for (Index first = 0; first < columns.cols(); first += kLanes) {
    const Index count = std::min(kLanes, columns.cols() - first);
    sweep.solve(padded(shifts + first, count), columns.data() + first, columns.outerStride(),
                count);
    poll();
  }
}

template <bool IsTridiagonal>
std::array<double, kLanes> inertia(const BandedPencil& pencil, const Lanes& shifts) {
  const Index width = IsTridiagonal ? 1 : pencil.width;
  LaneList recent(width * width);
  std::array<double, kLanes> negative{};
  eliminate<IsTridiagonal>(
      pencil, shifts, 0, pencil.size, [&](Index i) { return recent.data() + i % width * width; },
      [&](Index, const Lanes*, const Lanes& inverse) {
        for (Index lane = 0; lane < kLanes; ++lane) {
          negative[lane] += real_part(inverse, lane) < 0 ? 1.0 : 0.0;
        }
      });
  return negative;
}

}  // namespace

void solve_by_sweeps(const BandedPencil& pencil, const Scalar* shifts, Span columns) {
  (pencil.width == 1 ? sweep_all<true> : sweep_all<false>)(pencil, shifts, columns);
}

void count_negative_pivots(const BandedPencil& pencil, const Scalar* shifts, Index count,
                           Index* negative) {
  const auto all =
      (pencil.width == 1 ? inertia<true> : inertia<false>)(pencil, padded(shifts, count));
  for (Index j = 0; j < count; ++j) negative[j] = static_cast<Index>(all[j]);
}

}  // namespace kroneig::KRONEIG_FIELD
