#include "kroneig/sylvester/grid_adi.hpp"

#include <algorithm>
#include <vector>

namespace kroneig::KRONEIG_FIELD {
namespace {

// A grid with one axis along its rows, cut into strips of columns that each stay in cache.
class Strips {
 public:
  Strips(Index rows, Index columns, Index width) : width_(width) {
    for (Index j = 0; j < columns; j += width)
      strips_.emplace_back(rows, std::min(width, columns - j));
  }

  // Calls visit(first column, strip).
  template <class Visit>
  void each(const Visit& visit) {
    for (Index s = 0; s < length(strips_); ++s) visit(s * width_, strips_[s]);
  }

  // Sets the rows from `first` on to those of `minuend`, less the transposed columns.
  void set_difference(Index first, const Strips& minuend, const Matrix& columns) {
    for (Index s = 0; s < length(strips_); ++s) {
      strips_[s].middleRows(first, columns.cols()) =
          minuend.strips_[s].middleRows(first, columns.cols()) -
          columns.middleRows(s * width_, strips_[s].cols()).transpose();
    }
  }

 private:
  Index width_;
  std::vector<Matrix> strips_;
};

bool has_metric(const AxisPencil& pencil) { return pencil.m().kind() != Factor::Kind::identity; }

// A half step solves (H + p M) X M' = W, so the next one's right-hand side, R - (H - q M) X M', is
// R - W + (p + q) M X M' and needs no product with H.
void alternate(const PerAxis<AxisPencil::Pointer>& pencils, PerAxis<double> floors,
               const RealVector& shifts, const View& right_side, Span solution) {
  const auto solve = [&](Index axis, Span columns, double shift) {
    pencils[axis]->solve(columns, Vector::Constant(columns.cols(), shift - floors[axis]));
  };
  const bool banded =
      std::max(pencils[0]->h().kind(), pencils[1]->h().kind()) <= Factor::Kind::banded;
  const Index width = banded ? 16 : kUnlimited;
  PerAxis<Strips> sides{Strips(solution.rows(), solution.cols(), width),
                        Strips(solution.cols(), solution.rows(), width)};
  sides[0].each([&](Index j, Matrix& strip) { strip = right_side.middleCols(j, strip.cols()); });
  sides[1].each(
      [&](Index j, Matrix& strip) { strip = right_side.middleRows(j, strip.cols()).transpose(); });
  PerAxis<Strips> loads = sides;
  Matrix solved;
  for (Index half = 0; half + 1 < 2 * shifts.size(); ++half) {
    const Index axis = half % 2;
    loads[axis].each([&](Index j, const Matrix& load) {
      solve(axis, solved = load, shifts[half / 2]);
      if (has_metric(*pencils[axis])) solved = pencils[axis]->m().apply(solved);
      solved = load - (shifts[half / 2] + shifts[(half + 1) / 2]) * solved;
      loads[1 - axis].set_difference(j, sides[1 - axis], solved);
    });
  }
  loads[1].each([&](Index j, Matrix& load) {
    solve(1, load, shifts[shifts.size() - 1]);
    solution.middleRows(j, load.cols()) = load.transpose();
  });
  if (!has_metric(*pencils[0])) return;
  // Far above the spectrum, a shifted solve inverts the metric alone.
  const double far = 1e3 * shifts.maxCoeff();
  solve(0, solution *= far, far);
}

}  // namespace

Matrix grid_adi(const PerAxis<AxisPencil::Pointer>& pencils, PerAxis<double> floors,
                const RealVector& shifts, const View& grids) {
  require(pencils[0] && pencils[1] && shifts.size() > 0, "ADI needs two pencils and a shift");
  const Shape dims{pencils[0]->h().size(), pencils[1]->h().size()};
  require(grids.cols() == dims[0] * dims[1], "the grids do not match the pencils");
  Matrix out(grids.rows(), grids.cols());
  parallel_for(grids.rows(), flops(grids.size(), shifts.size(), 20), [&](Index j) {
    alternate(pencils, floors, shifts, slice(grids, j, dims), mutable_slice(out, j, dims));
  });
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
