#include "kroneig/envelope.hpp"

#include <algorithm>
#include <vector>

namespace kroneig::KRONEIG_FIELD {

RealVector row_minima(const RealMatrix& left, const RealMatrix& right) {
  require(left.cols() == right.cols() && right.rows() > 0, "the profiles do not match");
  constexpr Index kRows = 16;
  using Rows = Eigen::Array<double, kRows, 1>;
  RealVector out(left.rows());
  const Index groups = (left.rows() + kRows - 1) / kRows;
  parallel_ranges(
      groups, flops(left.rows(), right.size(), 1), [&](Index, Index first, Index count) {
        Eigen::Array<double, kRows, Eigen::Dynamic> group(kRows, left.cols());
        for (Index begin = first * kRows; begin < (first + count) * kRows; begin += kRows) {
          if (begin % 4096 == 0) poll();
          const Index used = std::min(kRows, left.rows() - begin);
          group.setZero();
          group.topRows(used) = left.middleRows(begin, used);
          Rows least = Rows::Constant(kInfinity);
          for (Index j = 0; j < right.rows(); ++j) {
            Rows sum = Rows::Zero();
            for (Index t = 0; t < right.cols(); ++t) sum += right(j, t) * group.col(t);
            least = least.min(sum);
          }
          out.segment(begin, used) = least.head(used);
        }
      });
  return out;
}

RealMatrix product_quotients(const Pencil& pencil, const View& x, const View& y) {
  const PerAxis<View> columns{x, y};
  PerAxis<std::vector<Vector>> means;
  for (Index axis = 0; axis < 2; ++axis) {
    for (const Factor::Pointer& factor : pencil.factors[axis]) {
      means[axis].emplace_back(factor->project(columns[axis], columns[axis]).diagonal());
    }
  }
  const auto sum = [&](const std::vector<Term>& terms) {
    RealMatrix out = RealMatrix::Zero(x.cols(), y.cols());
    for (const auto& [weight, at] : terms) {
      for (Index a = 0; a < out.rows(); ++a) {
        out.row(a) += (weight * means[0][at[0]][a] * means[1][at[1]]).real().transpose();
      }
    }
    return out;
  };
  RealMatrix energies = sum(pencil.stiffness);
  for (const GridTerm& grid : pencil.grids) energies += ProjectedGrid(grid, columns).diagonal();
  return energies.cwiseQuotient(sum(pencil.mass));
}

}  // namespace kroneig::KRONEIG_FIELD
