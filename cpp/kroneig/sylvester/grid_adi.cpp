#include "kroneig/sylvester/grid_adi.hpp"

#include <algorithm>
#include <vector>

#include "kroneig/axis/sweeps.hpp"
#include "kroneig/dense/copies.hpp"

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
      const Index width = strips_[s].cols();
      const Index stride = columns.cols();
      const Scalar* from = &minuend.strips_[s](first, 0);
      Scalar* to = &strips_[s](first, 0);
      for (Index i = 0; i < stride; ++i, from += width, to += width) {
        const Scalar* column = &columns(s * width_, i);
#pragma GCC unroll 4
        for (Index j = 0; j < width; ++j) to[j] = from[j] - column[j * stride];
      }
    }
  }

 private:
  Index width_;
  std::vector<Matrix> strips_;
};

bool has_metric(const AxisPencil& pencil) { return pencil.m().kind() != Factor::Kind::identity; }

// A half step solves (H + p M) X M' = W, so the next one's right-hand side, R - (H - q M) X M', is
// R - W + (p + q) M X M' and needs no product with H.
void alternate(const Pair<AxisPencil::Pointer>& pencils, Pair<double> floors,
               const RealVector& shifts, const View& right_side, Span solution) {
  const auto solve = [&](Index axis, Span columns, double shift) {
    pencils[axis]->solve(columns, Vector::Constant(columns.cols(), shift - floors[axis]));
  };
  const bool banded =
      std::max(pencils[0]->h().kind(), pencils[1]->h().kind()) <= Factor::Kind::banded;
  const Index width = banded ? kShiftsInASweep : kUnlimited;
  Pair<Strips> sides{Strips(solution.rows(), solution.cols(), width),
                     Strips(solution.cols(), solution.rows(), width)};
  sides[0].each(
      [&](Index j, Matrix& strip) { copy(strip, right_side.middleCols(j, strip.cols())); });
  sides[1].each([&](Index j, Matrix& strip) {
    copy_transposed(strip, right_side.middleRows(j, strip.cols()));
  });
  Pair<Strips> half_steps = sides;
  Matrix solved;
  for (Index half = 0; half + 1 < 2 * shifts.size(); ++half) {
    const Index axis = half % 2;
    half_steps[axis].each([&](Index j, const Matrix& right) {
      solved.resizeLike(right);
      copy(solved, right);
      solve(axis, solved, shifts[half / 2]);
      if (has_metric(*pencils[axis])) solved = pencils[axis]->m().apply(solved);
      solved = right - (shifts[half / 2] + shifts[(half + 1) / 2]) * solved;
      half_steps[1 - axis].set_difference(j, sides[1 - axis], solved);
    });
  }
  half_steps[1].each([&](Index j, Matrix& right) {
    solve(1, right, shifts[shifts.size() - 1]);
    copy_transposed(solution.middleRows(j, right.cols()), right);
  });
  if (!has_metric(*pencils[0])) return;
  // Far above the spectrum, a shifted solve inverts the metric alone.
  constexpr double kFar = 1e3;  // Three digits are plenty for a preconditioner.
  const double far = kFar * shifts.maxCoeff();
  solve(0, solution *= far, far);
}

}  // namespace

Matrix grid_adi(const Pair<AxisPencil::Pointer>& pencils, Pair<double> floors,
                const RealVector& shifts, const View& grids) {
  require(pencils[0] && pencils[1] && shifts.size() > 0, "ADI needs two pencils and a shift");
  const Pair<Index> dims{pencils[0]->h().size(), pencils[1]->h().size()};
  require(grids.cols() == dims[0] * dims[1], "the grids do not match the pencils");
  Matrix out(grids.rows(), grids.cols());
  parallel_for(grids.rows(), flops(grids.size(), shifts.size(), 2 * kPassWork), [&](Index j) {
    alternate(pencils, floors, shifts, slice(grids, j, dims), mutable_slice(out, j, dims));
  });
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
