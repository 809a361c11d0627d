// Banded elimination is bound by latency, so each sweep carries many columns, each with its own
// shift. It does not pivot: the solvers use definite or complex shifts, or need only a direction.
#include <algorithm>

#include "kroneig/axis/shifted.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

constexpr Index kLanes = kComplex ? 4 : 16;
using Lanes = Eigen::Array<Scalar, kLanes, 1>;
using LaneList = Eigen::Array<Scalar, kLanes, Eigen::Dynamic>;

Lanes reciprocal(const Lanes& x) {
  return kComplex ? Lanes(x.conjugate() * x.abs2().inverse()) : Lanes(x.inverse());
}

// Unused lanes repeat the last value.
Lanes padded(const Scalar* values, Index count) {
  if (count >= kLanes) return Lanes::Map(values);
  Lanes out;
  for (Index lane = 0; lane < kLanes; ++lane) out[lane] = values[std::min(lane, count - 1)];
  return out;
}

// Fewer than kLanes entries, without the cost of a call.
inline void copy_few(const Scalar* from, Index count, Scalar* to) {
#pragma GCC unroll 16
  for (Index lane = 0; lane < kLanes; ++lane) {
    if (lane >= count) return;
    to[lane] = from[lane];
  }
}

bool wraps(const Matrix& bands) {
  for (Index d = 1, width = bands.cols() / 2; d <= width; ++d) {
    if ((bands.col(width - d).head(d).array() != 0.0).any()) return true;
    if ((bands.col(width + d).tail(d).array() != 0.0).any()) return true;
  }
  return false;
}

class BandedSolver : public ShiftedSolver {
 public:
  BandedSolver(const Factor& h, const Factor& m) : size_(h.size()), unit_(m.norm()) {
    h_ = h.to_bands();
    m_ = m.to_bands();
    periodic_ = wraps(h_) || wraps(m_);
    width_ = std::max({h.bandwidth(), m.bandwidth(), Index{1}}) * (periodic_ ? 2 : 1);
    h_ = arranged(h_);
    m_ = arranged(m_);
    tiny_ = kEpsilon * kEpsilon * std::max(h.norm_off_walls(), 1e-100 * unit_);
  }

  void solve(Span columns, const Vector& shifts) const override {
    const Index groups = (columns.cols() + kLanes - 1) / kLanes;
    parallel_ranges(groups, work(columns.cols()), [&](Index, Index first, Index count) {
      LaneList rows(kLanes, size_ * (width_ + 1));
      for (Index begin = first * kLanes; begin < (first + count) * kLanes; begin += kLanes) {
        const Index used = std::min(kLanes, columns.cols() - begin);
        const Lanes lanes = padded(&shifts[begin], used);
        if (width_ == 1) {
          sweep<1>(columns.middleCols(begin, used), lanes, rows);
        } else {
          sweep<Eigen::Dynamic>(columns.middleCols(begin, used), lanes, rows);
        }
        poll();
      }
    });
  }

  Counts count_below(const RealVector& values) const override {
    const Vector shifts = -values.cast<Scalar>();
    Counts counts(values.size());
    parallel_for((values.size() + kLanes - 1) / kLanes, work(values.size()), [&](Index group) {
      const Index begin = group * kLanes;
      const Index used = std::min(kLanes, values.size() - begin);
      const Lanes lanes = padded(&shifts[begin], used);
      const auto negative = width_ == 1 ? inertia<1>(lanes) : inertia<Eigen::Dynamic>(lanes);
      counts.segment(begin, used) = negative.head(used).cast<Index>();
    });
    return counts;
  }

 private:
  // Taking the unknowns alternately from both ends turns a ring into a band of twice the width.
  Index unknown(Index position) const {
    if (!periodic_) return position;
    return position % 2 == 0 ? position / 2 : size_ - 1 - position / 2;
  }

  Index position(Index i) const {
    if (!periodic_) return i;
    return 2 * i < size_ ? 2 * i : 2 * (size_ - 1 - i) + 1;
  }

  Matrix arranged(const Matrix& bands) const {
    Matrix out = Matrix::Zero(size_, 2 * width_ + 1);
    if (!periodic_) {
      for (Index d = 0; d < bands.cols(); ++d)
        out.col(width_ - bands.cols() / 2 + d) = bands.col(d);
      return out;
    }
    for (Index i = 0; i < size_; ++i) {
      for (Index d = 0; d < bands.cols(); ++d) {
        const Index j = (i + d - bands.cols() / 2 + size_) % size_;
        out(position(i), width_ + position(j) - position(i)) += bands(i, d);
      }
    }
    return out;
  }

  double work(Index columns) const { return flops(size_, columns, 8 * width_ * width_); }

  // Eliminates row by row. upper(i) is where row i of the unit upper factor goes, and
  // visit(i, row, inverse) sees the row of the lower factor and the reciprocal of its pivot.
  template <int Width, class Upper, class Visit>
  void eliminate(const Lanes& shifts, const Upper& upper, const Visit& visit) const {
    const Index width = Width == Eigen::Dynamic ? width_ : Width;
    Eigen::Array<Scalar, kLanes, Width == Eigen::Dynamic ? Eigen::Dynamic : 2 * Width + 1> row(
        kLanes, 2 * width + 1);
    for (Index i = 0; i < size_; ++i) {
      const Scalar* h = &h_(i, 0);
      const Scalar* m = &m_(i, 0);
#pragma GCC unroll 3
      for (Index d = 0; d <= 2 * width; ++d) row.col(d) = h[d] + m[d] * shifts;
      for (Index k = 0; k < width; ++k) {
        if (i + k < width) continue;
        const Scalar* above = upper(i - width + k);
        for (Index d = 0; d < width; ++d) {
          row.col(k + 1 + d) -= row.col(k) * Lanes::Map(above + d * kLanes);
        }
      }
      // The tiny term changes only a pivot that is exactly zero.
      const Lanes inverse = reciprocal(row.col(width) + tiny_);
      Scalar* own = upper(i);
      for (Index d = 0; d < width; ++d)
        Lanes::Map(own + d * kLanes) = row.col(width + 1 + d) * inverse;
      visit(i, row, inverse);
    }
  }

  template <int Width>
  void sweep(Span x, const Lanes& shifts, LaneList& rows) const {
    const Index width = Width == Eigen::Dynamic ? width_ : Width;
    const auto solution = [&](Index i) { return rows.col(i * (width + 1)); };
    const auto upper = [&](Index i) { return &rows(0, i * (width + 1) + 1); };
    // A partial group is copied beforehand, since a load of lanes just stored one by one stalls.
    for (Index i = 0; i < size_ && x.cols() < kLanes; ++i) {
      solution(i).setZero();
      copy_few(&x(unknown(i), 0), x.cols(), solution(i).data());
    }
    eliminate<Width>(shifts, upper, [&](Index i, const auto& row, const Lanes& inverse) {
      if (x.cols() == kLanes) solution(i) = Lanes::Map(&x(unknown(i), 0));
      Lanes value = solution(i);
      for (Index k = 0; k < width; ++k) {
        if (i + k >= width) value -= row.col(k) * solution(i - width + k);
      }
      solution(i) = value * inverse;
    });
    for (Index i = size_ - 1; i >= 0; --i) {
      Lanes value = solution(i);
      for (Index d = 0; d < width; ++d) {
        if (i + 1 + d < size_) value -= Lanes::Map(upper(i) + d * kLanes) * solution(i + 1 + d);
      }
      solution(i) = value;
      if (x.cols() == kLanes) {
        Lanes::Map(&x(unknown(i), 0)) = value;
      } else {
        copy_few(solution(i).data(), x.cols(), &x(unknown(i), 0));
      }
    }
  }

  template <int Width>
  Eigen::Array<double, kLanes, 1> inertia(const Lanes& shifts) const {
    const Index width = Width == Eigen::Dynamic ? width_ : Width;
    LaneList recent(kLanes, width * width);
    Eigen::Array<double, kLanes, 1> negative = Eigen::Array<double, kLanes, 1>::Zero();
    eliminate<Width>(
        shifts, [&](Index i) { return &recent(0, i % width * width); },
        [&](Index, const auto&, const Lanes& inverse) {
          for (Index lane = 0; lane < kLanes; ++lane)
            negative[lane] += real(inverse[lane]) < 0 ? 1.0 : 0.0;
        });
    return negative;
  }

  Index size_;
  double unit_;
  bool periodic_;
  Index width_;
  double tiny_;
  Matrix h_;
  Matrix m_;
};

}  // namespace

std::unique_ptr<ShiftedSolver> banded_solver(const Factor& h, const Factor& m) {
  return std::make_unique<BandedSolver>(h, m);
}

}  // namespace kroneig::KRONEIG_FIELD
