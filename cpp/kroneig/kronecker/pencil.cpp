#include "kroneig/kronecker/pencil.hpp"

#include <map>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {

Pencil::Pencil(PerAxis<std::vector<Factor::Pointer>> all_factors, std::vector<Term> a_terms,
               std::vector<Term> m_terms, Shape metric_factors, std::vector<GridTerm> grid_terms)
    : factors(std::move(all_factors)),
      stiffness(std::move(a_terms)),
      mass(std::move(m_terms)),
      metric(metric_factors),
      grids(std::move(grid_terms)) {
  for (Index axis = 0; axis < 2; ++axis) {
    const auto& list = factors[axis];
    require(!list.empty() && list[0] && list[0]->kind() == Factor::Kind::identity,
            "the first factor of an axis must be the identity");
    for (const auto& factor : list) {
      require(factor && factor->size() == list[0]->size(), "the factors of an axis differ in size");
    }
    const auto check = [&](Shape at) {
      require(at[axis] >= 0 && at[axis] < length(list), "a term names a factor that is not there");
    };
    check(metric);
    for (const Term& term : stiffness) check(term.at);
    for (const Term& term : mass) check(term.at);
  }
  for (const GridTerm& grid : grids) require(grid.dims() == dims(), "a grid term has other dims");
}

bool Pencil::mass_is_metric() const {
  return mass.size() == 1 && mass[0].at == metric && mass[0].weight == 1.0;
}

PerAxis<double> Pencil::norms() const {
  const auto bound = [&](const std::vector<Term>& terms) {
    double sum = 0;
    for (const auto& [weight, at] : terms) {
      sum += std::abs(weight) * factors[0][at[0]]->norm() * factors[1][at[1]]->norm();
    }
    return sum;
  };
  PerAxis<double> out{bound(stiffness), bound(mass)};
  for (const GridTerm& grid : grids) out[0] += grid.norm();
  return out;
}

Expansion Pencil::image(const BlockView& x, Scalar a, const Vector& m) const {
  require(x.dims() == dims() && m.size() == x.size(), "the block does not match the operator");
  std::map<Shape, Vector> weights;
  const auto collect = [&](const std::vector<Term>& terms, const Vector& scales) {
    if ((scales.array() == 0.0).all()) return;
    for (const auto& [weight, at] : terms) {
      weights.try_emplace(at, Vector::Zero(x.size())).first->second += weight * scales;
    }
  };
  collect(stiffness, Vector::Constant(x.size(), a));
  collect(mass, m);

  Expansion out(dims(), x.size());
  PerAxis<std::map<Index, Index>> panels;
  parallel_for(2, flops(dims()[0], x.ranks()[0], kPassWork), [&](Index axis) {
    for (const auto& entry : weights) {
      const Index p = entry.first[axis];
      if (panels[axis].count(p) == 0) {
        panels[axis][p] = out.add_panel(axis, factors[axis][p]->apply(x.factors[axis]));
      }
    }
  });
  for (const auto& [at, weight] : weights) {
    out.add_piece({panels[0][at[0]], panels[1][at[1]]}, weight.asDiagonal() * x.cores);
  }
  if (!grids.empty() && a != 0.0) {
    Block copy{{x.factors[0], transposed(x.factors[1])}, a * x.cores};
    out.add_grid_part([self = shared_from_this(), copy, ranks = x.ranks()](Index j, Span image) {
      const Matrix full =
          product(product(copy.factors[0], slice(copy.cores, j, ranks)), copy.factors[1]);
      for (const GridTerm& grid : self->grids) grid.add_image(full, image);
    });
  }
  return out;
}

Matrix Pencil::gram(const BlockView& x, double a, double m) const {
  require(x.dims() == dims(), "the block does not match the operator");
  std::map<Shape, Scalar> weights;
  for (const auto& [weight, at] : stiffness) weights[at] += a * weight;
  for (const auto& [weight, at] : mass) weights[at] += m * weight;
  PerAxis<std::map<Index, Matrix>> small;
  parallel_for(2, flops(dims()[0], x.ranks()[0], x.ranks()[0]), [&](Index axis) {
    for (const auto& [at, weight] : weights) {
      if (weight == 0.0 || small[axis].count(at[axis]) > 0) continue;
      small[axis][at[axis]] = factors[axis][at[axis]]->project(x.factors[axis], x.factors[axis]);
    }
  });
  Matrix images = Matrix::Zero(x.size(), x.cores.cols());
  for (const auto& [at, weight] : weights) {
    if (weight != 0.0) images += transform(x.cores, weight * small[0][at[0]], small[1][at[1]]);
  }
  for (const GridTerm& grid : grids) {
    if (a == 0) break;
    const ProjectedGrid projected(grid, x.factors);
    parallel_for(x.size(), projected.work(x.size()), [&](Index j) {
      projected.add_image(slice(x.cores, j, x.ranks()), mutable_slice(images, j, x.ranks()), a);
    });
  }
  return product_adjoint(x.cores, images).conjugate();
}

Matrix Pencil::apply_to_grids(const View& vectors) const {
  const Shape shape = dims();
  require(vectors.cols() == shape[0] * shape[1], "the grids do not match the operator");
  Matrix out = Matrix::Zero(vectors.rows(), vectors.cols());
  parallel_for(vectors.rows(), flops(vectors.size(), length(stiffness), kPassWork), [&](Index j) {
    const auto x = slice(vectors, j, shape);
    auto image = mutable_slice(out, j, shape);
    for (const auto& [weight, at] : stiffness) {
      Matrix term = factors[0][at[0]]->apply(x);
      if (at[1] != 0) term = transposed(factors[1][at[1]]->apply(transposed(term)));
      image += weight * term;
    }
    for (const GridTerm& grid : grids) grid.add_image(x, image);
  });
  return out;
}

Factor::Pointer Pencil::mean_field(Index axis, const View& w) const {
  require((axis == 0 || axis == 1) && w.rows() == dims()[1 - axis],
          "the density does not match the other axis");
  const Index other = 1 - axis;
  const auto trace = [&](Index p) -> Scalar {
    return w.conjugate().cwiseProduct(factors[other][p]->apply(w)).sum();
  };
  const double total = real(trace(metric[other]));
  require(total > 0, "the density vanishes");
  std::vector<Factor::Pointer> parts{factors[axis][0]};
  std::vector<Scalar> weights{0};
  for (const auto& [weight, at] : stiffness) {
    const Scalar mean = at[other] == metric[other] ? Scalar(1) : trace(at[other]) / total;
    parts.push_back(factors[axis][at[axis]]);
    weights.push_back(weight * (factors[other][at[other]]->hermitian() ? real(mean) : mean));
  }
  for (const GridTerm& grid : grids) {
    const RealVector density = grid.sample(other, w).rowwise().squaredNorm() / total;
    parts.push_back(grid.as_factor(axis, grid.mean(axis, density)));
    weights.emplace_back(1);
  }
  return Factor::combine(parts, Vector::Map(weights.data(), length(weights)));
}

}  // namespace kroneig::KRONEIG_FIELD
