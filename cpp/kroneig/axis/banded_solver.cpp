// Lays a banded pencil out for the sweeps, and shares them among the threads.
#include <algorithm>

#include "kroneig/axis/bands.hpp"
#include "kroneig/axis/shifted.hpp"
#include "kroneig/axis/sweeps.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

bool wraps(const Matrix& bands) {
  for (Index d = 1, width = bands.cols() / 2; d <= width; ++d) {
    for (Index i = 0; i < d; ++i) {
      if (bands(i, width - d) != 0.0 || bands(bands.rows() - 1 - i, width + d) != 0.0) return true;
    }
  }
  return false;
}

class BandedSolver : public ShiftedSolver {
 public:
  BandedSolver(const Factor& h, const Factor& m) {
    pencil_.is_standard = m.kind() == Factor::Kind::identity;
    const Matrix h_bands = h.to_bands();
    const Matrix m_bands = pencil_.is_standard ? Matrix::Ones(1, 1) : m.to_bands();
    pencil_.size = h.size();
    pencil_.periodic = wraps(h_bands) || wraps(m_bands);
    pencil_.width = std::max({h.bandwidth(), m.bandwidth(), Index{1}}) * (pencil_.periodic ? 2 : 1);
    pencil_.tiny = kEpsilon * kEpsilon * std::max(h.norm_off_walls(), kLeastScale * m.norm());
    pencil_.h = arranged(h_bands);
    pencil_.m = arranged(m_bands);
  }

  void solve(Span columns, const Vector& shifts) const override {
    const Index size = columns.cols();
    if (size == 0) return;
    parallel_ranges(sweeps_for(size), work(size), [&](Index, Index first, Index count) {
      const Index begin = first * kLanes;
      solve_by_sweeps(pencil_, &shifts[begin],
                      columns.middleCols(begin, std::min(count * kLanes, size - begin)));
    });
  }

  Counts count_below(const RealVector& values) const override {
    const Vector shifts = -values.cast<Scalar>();
    Counts counts(values.size());
    parallel_for(sweeps_for(values.size()), work(values.size()), [&](Index sweep) {
      const Index begin = sweep * kLanes;
      count_negative_pivots(pencil_, &shifts[begin], std::min(kLanes, values.size() - begin),
                            &counts[begin]);
    });
    return counts;
  }

 private:
  static Index sweeps_for(Index columns) { return (columns + kLanes - 1) / kLanes; }

  double work(Index columns) const {
    return flops(pencil_.size, columns, kPassWork * pencil_.width * pencil_.width);
  }

  Matrix arranged(const Matrix& bands) const {
    const Index own_width = bands.cols() / 2;
    Matrix out = Matrix::Zero(bands.rows(), 2 * pencil_.width + 1);
    for (Index i = 0; i < bands.rows(); ++i) {
      const Index row = pencil_.position(i);
      for (Index d = -own_width; d <= own_width; ++d) {
        const Index column = pencil_.periodic ? pencil_.position(wrap(i + d, pencil_.size)) : i + d;
        out(row, pencil_.width + column - row) += bands(i, own_width + d);
      }
    }
    return out;
  }

  BandedPencil pencil_;
};

}  // namespace

std::unique_ptr<ShiftedSolver> banded_solver(const Factor& h, const Factor& m) {
  return std::make_unique<BandedSolver>(h, m);
}

}  // namespace kroneig::KRONEIG_FIELD
