#include "kroneig/subspace/subspace.hpp"

#include <algorithm>
#include <utility>

#include "kroneig/dense/products.hpp"
#include "kroneig/dense/svd.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

const Pencil& existing(const Pencil::Pointer& pencil) {
  require(pencil != nullptr, "a subspace needs a pencil");
  return *pencil;
}

// Adds the images of the vectors under a grid term, tested along both axes, to the rows of `out`.
void add_tested_grid(const GridTerm& grid, const BlockView& block, const PerAxis<View>& tests,
                     Span out) {
  const ProjectedGrid projected(grid, block.factors);
  const Matrix left = grid.sample(0, tests[0]);
  const Matrix right = grid.sample(1, tests[1]);
  parallel_for(block.size(), projected.work(block.size()), [&](Index j) {
    add_adjoint_product(mutable_slice(out, j, {left.cols(), right.cols()}), left,
                        projected.half_image(slice(block.cores, j, block.ranks()), 0, right));
  });
}

// The least count in [1, most] that is enough, if all larger ones are too.
template <class Enough>
Index least_count(Index most, const Enough& enough) {
  Index low = 1;
  while (low < most) {
    const Index middle = (low + most) / 2;
    if (enough(middle)) {
      most = middle;
    } else {
      low = middle + 1;
    }
  }
  return most;
}

}  // namespace

Subspace::Subspace(Pencil::Pointer pencil, std::uint64_t seed)
    : pencil_(std::move(pencil)),
      bases_{Basis(existing(pencil_).factors[0], seed), Basis(pencil_->factors[1], ~seed)} {}

Matrix Subspace::coordinates(const BlockView& block) const {
  PerAxis<Matrix> overlaps;
  parallel_for(2, flops(block.factors[0].size(), ranks()[0], 1), [&](Index axis) {
    overlaps[axis] = adjoint_product(bases_[axis].vectors(), block.factors[axis]);
  });
  return transform(block.cores, overlaps[0], overlaps[1]);
}

Matrix Subspace::sketch_of_terms(const Residuals& residuals) const {
  Matrix sketch = Matrix::Zero(residuals.a.rows(), Basis::kSketchSize * Basis::kSketchSize);
  for_terms(residuals, [&](Scalar weight, Shape at, const View& cores) {
    sketch += transform(cores, weight * bases_[0].sketched(at[0]), bases_[1].sketched(at[1]));
  });
  return sketch;
}

RealVector Subspace::estimate(const Residuals& residuals) const {
  Matrix sketch = sketch_of_terms(residuals);
  for (const GridTerm& grid : pencil_->grids) {
    add_tested_grid(grid, {vectors(), residuals.a},
                    {bases_[0].sketching_matrix(), bases_[1].sketching_matrix()}, sketch);
  }
  return sketch.rowwise().norm();
}

Block Subspace::compress(const View& cores, const Vector& shifts, const RealVector& allowed,
                         double scale) const {
  const Shape shape = ranks();
  require(cores.cols() == shape[0] * shape[1] && cores.size() > 0 &&
              shifts.size() == cores.rows() && allowed.size() == cores.rows() &&
              (allowed.array() > 0).all(),
          "each core needs a shift and a positive allowance");
  // Parts of the allowance: for directions dropped unseen, and for each of two orthogonal errors.
  constexpr double kHarmlessPart = 0.1;
  constexpr double kPartOfAnAxis = 0.7;
  const double unit = allowed.minCoeff();
  const Matrix scaled = (unit / allowed.array()).matrix().asDiagonal() * cores;
  const auto [a_norm, m_norm] = pencil_->norms();
  const double harmless =
      kHarmlessPart * unit / (a_norm + shifts.cwiseAbs().maxCoeff() * m_norm + scale + unit);
  for (const GridTerm& grid : pencil_->grids) scale += grid.norm();

  Block out;
  PerAxis<Matrix> kept;
  parallel_for(2, flops(pencil_->dims()[0], shape[0], shape[0]), [&](Index axis) {
    const Matrix order = dominant_directions(unfold(scaled, shape, axis), harmless, kUnlimited);
    const Matrix same = Matrix::Identity(shape[1 - axis], shape[1 - axis]);
    const Index count = least_count(order.cols(), [&](Index first) {
      const auto tail = order.rightCols(order.cols() - first);
      const Matrix onto = product_adjoint(tail, tail);
      const Matrix lost = axis == 0 ? transform(scaled, onto, same) : transform(scaled, same, onto);
      const Matrix sketch = sketch_of_terms({lost, (-shifts).asDiagonal() * lost, Matrix()});
      return (sketch.rowwise().norm() + scale * lost.rowwise().norm()).maxCoeff() <=
             kPartOfAnAxis * unit;
    });
    kept[axis] = order.leftCols(count);
    out.factors[axis] = product(bases_[axis].vectors(), kept[axis]);
  });
  out.cores = transform(cores, kept[0].adjoint(), kept[1].adjoint());
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
