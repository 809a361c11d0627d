#include "kroneig/subspace/mean_fields.hpp"

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {

Index axes_touched(const Pencil& pencil, const Term& term) {
  Index count = 0;
  for (Index a = 0; a < pencil.axes(); ++a) count += term.at[a] != pencil.metric[a] ? 1 : 0;
  return count;
}

MeanFields::MeanFields(const Subspace& subspace, const View& cores) {
  const Pencil& pencil = *subspace.pencil();
  const Index axes = pencil.axes();
  const Shape ranks = subspace.ranks();
  PerAxis<Matrix> densities(axes);
  means.resize(axes);
  borrowed.resize(axes);
  parallel_for(axes, flops(cores.size(), ranks[0], axes), [&](Index axis) {
    const Matrix unfolded = unfold(cores, ranks, axis);
    Matrix& density = densities[axis] = adjoint_product(unfolded, unfolded);
    const Basis& basis = subspace.basis(axis);
    const auto trace = [&](Index p) { return basis.projected(p).cwiseProduct(density).sum(); };
    const double total = real(trace(pencil.metric[axis]));
    require(total > 0 && total < kInfinity, "the density vanishes");
    density *= 1 / total;
    for (Index p = 0; p < length(pencil.factors[axis]); ++p) {
      means[axis].push_back(p == pencil.metric[axis] ? Scalar(1) : trace(p));
    }
  });

  for (const Index rank : ranks) operators.emplace_back(Matrix::Zero(rank, rank));
  for (const Term& term : pencil.stiffness) {
    const auto mean_without = [&](Index axis) {
      Scalar mean = term.weight;
      for (Index a = 0; a < axes; ++a) mean *= a == axis ? Scalar(1) : means[a][term.at[a]];
      return mean;
    };
    const bool lends = axes_touched(pencil, term) > 2;
    for (Index axis = 0; axis < axes; ++axis) {
      const Matrix part =
          mean_without(axis) * copied(subspace.basis(axis).projected(term.at[axis]));
      lends ? borrow(axis, part) : void(operators[axis] += part);
    }
    if (!lends) offset += static_cast<double>(axes - 1) * real(mean_without(-1));
  }
  for (const auto& grid : pencil.grids) {
    if (!grid->in_mass) borrow_from_grid(subspace, *grid, densities);
  }

  // A group shares the field of its first axis, from which the others' differ at most in form.
  for (Index axis = 0; axis < axes; ++axis) {
    const Index leader = subspace.exchange().leader(axis);
    if (leader != axis) borrow(axis, operators[leader] - operators[axis]);
  }
}

void MeanFields::borrow(Index axis, const Matrix& part) {
  operators[axis] += part;
  if (borrowed[axis].size() == 0) borrowed[axis].setZero(part.rows(), part.cols());
  borrowed[axis] += part;
}

void MeanFields::borrow_from_grid(const Subspace& subspace, const GridTerm& grid,
                                  const PerAxis<Matrix>& densities) {
  const Index axes = length(densities);
  PerAxis<Matrix> sampled(axes);
  PerAxis<RealVector> on_samples(axes);
  double others = 1;
  for (Index axis = 0; axis < axes; ++axis) {
    const GridSide* side = grid.side_of(axis);
    if (!side) {
      others *= real(means[axis][grid.at[axis]]);
      continue;
    }
    const Matrix& own = sampled[axis] = side->sample(subspace.basis(axis).vectors());
    on_samples[axis] = product(own, transposed(densities[axis]))
                           .cwiseProduct(own.conjugate())
                           .rowwise()
                           .sum()
                           .real();
  }
  for (const GridSide& side : grid.sides) {
    const Matrix& own = sampled[side.axis];
    const RealVector profile = others * grid.mean(side, on_samples);
    borrow(side.axis, adjoint_product(own, profile.asDiagonal() * own));
  }
}

}  // namespace kroneig::KRONEIG_FIELD
