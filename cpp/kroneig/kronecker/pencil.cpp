#include "kroneig/kronecker/pencil.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"
#include "kroneig/kronecker/interpolation.hpp"
#include "kroneig/kronecker/projected_grid.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Adds the panels of an image as its pieces ask for them.
class Panels {
 public:
  Panels(const Pencil& pencil, const BlockView& x, Expansion& image)
      : pencil_(pencil), image_(image), places_(pencil.axes()) {
    for (Index axis = 0; axis < pencil.axes(); ++axis) {
      places_[axis].assign(pencil.factors[axis].size(), -1);
      columns_.push_back(std::make_shared<Matrix>(copied(x.factors[axis])));
    }
  }

  Index of(Index axis, Index factor) {
    Index& place = places_[axis][factor];
    if (place < 0) {
      place = image_.add_panel(axis, pencil_.factors[axis][factor], columns_[axis]);
    }
    return place;
  }

 private:
  const Pencil& pencil_;
  Expansion& image_;
  PerAxis<std::shared_ptr<const Matrix>> columns_;
  PerAxis<Shape> places_;
};

void add_grid_image(const GridTerm::Pointer& grid, const BlockView& x, const Vector& weights,
                    Panels& panels, Expansion& image) {
  const GridTerm::Pointer table = interpolated(grid, x);
  Shape places;
  for (Index axis = 0; axis < length(x.factors); ++axis) {
    const GridSide* side = table->side_of(axis);
    if (side && grid->is_tucker()) {
      const Matrix lift = side->gather(Matrix::Identity(side->extent, side->extent));
      places.push_back(image.add_panel(axis, lift));
    } else {
      places.push_back(side ? image.add_panel(axis, Matrix()) : panels.of(axis, grid->at[axis]));
    }
  }
  const ProjectedGrid on_points(table, x.factors, PerAxis<Matrix>(x.factors.size()));
  if (grid->is_tucker()) {
    return image.add_piece(places, std::make_shared<Matrix>(on_points.apply(x.cores)), weights);
  }
  image.add_piece(places, [table, on_points,
                           cores = Matrix(weights.asDiagonal() * x.cores)](Index j) {
    Matrix core = on_points.apply(cores.middleRows(j, 1));
    Shape shape = on_points.image_shape();
    for (const GridSide& side : table->sides) {
      if (!side.sampling) continue;
      core = map_columns(core.data(), shape, side.axis, [&](auto& c) { return side.gather(c); });
    }
    return core;
  });
}

// Applies the table of a grid term to a full grid.
void multiply_grid(const GridTerm& table, Matrix& grid, Shape shape) {
  const auto on_sampled_sides = [&](Matrix (GridSide::*map)(const View&) const) {
    for (const GridSide& side : table.sides) {
      if (!side.sampling) continue;
      grid = map_columns(grid.data(), shape, side.axis, [&](auto& c) { return (side.*map)(c); });
    }
  };
  on_sampled_sides(&GridSide::sample);
  table.multiply(grid.data(), shape);
  on_sampled_sides(&GridSide::gather);
}

GridTerm::Pointer tabulated(const GridTerm::Pointer& grid) {
  if (!grid->is_tucker()) return grid;
  auto table =
      std::make_shared<GridTerm>(GridTerm{grid->evaluated({}), grid->sides, grid->at, false});
  for (GridSide& side : table->sides) side.extent = std::exchange(side.fibres, {}).rows();
  return table;
}

}  // namespace

Pencil::Pencil(PerAxis<std::vector<Factor::Pointer>> all_factors, std::vector<Term> a_terms,
               std::vector<Term> m_terms, Shape metric_factors,
               std::vector<GridTerm::Pointer> grid_terms)
    : factors(std::move(all_factors)),
      stiffness(std::move(a_terms)),
      mass(std::move(m_terms)),
      metric(std::move(metric_factors)),
      grids(std::move(grid_terms)) {
  require(axes() > 0, "a pencil needs an axis");
  for (Index axis = 0; axis < axes(); ++axis) {
    const auto& list = factors[axis];
    require(!list.empty() && list[0] && list[0]->kind() == Factor::Kind::identity,
            "the first factor of an axis must be the identity");
    for (const auto& factor : list) {
      require(factor && factor->size() == list[0]->size(), "the factors of an axis differ in size");
    }
    const auto check = [&](const Shape& at) {
      require(length(at) == axes() && at[axis] >= 0 && at[axis] < length(list),
              "a term names a factor that is not there");
    };
    check(metric);
    for (const Term& term : stiffness) check(term.at);
    for (const Term& term : mass) check(term.at);
    for (const auto& grid : grids) check(grid->at);
  }
  for (const auto& grid : grids) grid->check(dims());
}

Shape Pencil::dims() const {
  Shape out;
  for (const auto& list : factors) out.push_back(list[0]->size());
  return out;
}

bool Pencil::mass_is_metric() const {
  for (const auto& grid : grids) {
    if (grid->in_mass) return false;
  }
  return mass.size() == 1 && mass[0].at == metric && mass[0].weight == 1.0;
}

double Pencil::norm_of(const Shape& at) const {
  double norm = 1;
  for (Index axis = 0; axis < axes(); ++axis) norm *= factors[axis][at[axis]]->norm();
  return norm;
}

Pair<double> Pencil::norms_of_grids() const {
  Pair<double> out{0, 0};
  for (const auto& grid : grids) out[grid->in_mass ? 1 : 0] += grid->norm() * norm_of(grid->at);
  return out;
}

Pair<double> Pencil::norms() const {
  Pair<double> out = norms_of_grids();
  for (const auto& [weight, at] : stiffness) out[0] += std::abs(weight) * norm_of(at);
  for (const auto& [weight, at] : mass) out[1] += std::abs(weight) * norm_of(at);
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
  const Vector each_a = Vector::Constant(x.size(), a);
  collect(stiffness, each_a);
  collect(mass, m);

  Expansion out(dims(), x.size());
  Panels panels(*this, x, out);
  for (Index axis = 0; axis < axes(); ++axis) {
    Shape uses(factors[axis].size());
    for (const auto& entry : weights) ++uses[entry.first[axis]];
    const auto commonest = std::max_element(uses.begin(), uses.end());
    if (*commonest > 0) panels.of(axis, commonest - uses.begin());
  }
  const auto cores = std::make_shared<Matrix>(copied(x.cores));
  for (const auto& [at, weight] : weights) {
    Shape places;
    for (Index axis = 0; axis < axes(); ++axis) places.push_back(panels.of(axis, at[axis]));
    out.add_piece(places, cores, weight);
  }
  for (const auto& grid : grids) {
    const Vector& scales = grid->in_mass ? m : each_a;
    if (x.cores.size() == 0 || (scales.array() == 0.0).all()) continue;
    add_grid_image(grid, x, scales, panels, out);
  }
  return out;
}

Matrix Pencil::gram(const BlockView& x, double a, double m) const {
  require(x.dims() == dims(), "the block does not match the operator");
  std::vector<Summand> summands;
  for (const auto& [terms, scale] : {std::pair{&stiffness, a}, std::pair{&mass, m}}) {
    for (const auto& [weight, at] : *terms) {
      if (scale != 0)
        summands.push_back({scale * weight, at, x.cores.data(), x.cores.outerStride()});
    }
  }
  MatrixLists small(axes());
  parallel_for(axes(), flops(dims()[0], x.ranks()[0], x.ranks()[0]), [&](Index axis) {
    small[axis].resize(factors[axis].size());
    const auto project = [&](Index p) {
      const View& own = x.factors[axis];
      if (small[axis][p].size() == 0) small[axis][p] = factors[axis][p]->project(own, own);
    };
    for (const Summand& summand : summands) project(summand.at[axis]);
    for (const auto& grid : grids) project(grid->at[axis]);
  });
  Matrix images = KroneckerMaps(x.ranks(), small).apply(summands, x.size());
  for (const auto& grid : grids) {
    const double scale = grid->in_mass ? m : a;
    if (scale == 0 || x.cores.size() == 0) continue;
    PerAxis<Matrix> others;
    for (Index axis = 0; axis < axes(); ++axis) others.push_back(small[axis][grid->at[axis]]);
    images +=
        scale * ProjectedGrid::galerkin(interpolated(grid, x), x.factors, others).apply(x.cores);
  }
  return product_adjoint(x.cores, images).conjugate();
}

Matrix Pencil::apply_to_grids(const View& vectors) const {
  const Shape shape = dims();
  require(vectors.cols() == volume(shape), "the grids do not match the operator");
  std::vector<GridTerm::Pointer> tables;
  for (const auto& grid : grids) {
    if (!grid->in_mass) tables.push_back(tabulated(grid));
  }
  Matrix out = Matrix::Zero(vectors.rows(), vectors.cols());
  parallel_for(vectors.rows(), flops(vectors.size(), length(stiffness), kPassWork), [&](Index j) {
    const auto image_under = [&](const Shape& at) {
      Matrix image;
      Shape own = shape;
      for (Index axis = 0; axis < axes(); ++axis) {
        if (at[axis] == 0) continue;
        image = map_columns(image.size() > 0 ? image.data() : vectors.row(j).data(), own, axis,
                            [&](auto& columns) { return factors[axis][at[axis]]->apply(columns); });
      }
      if (image.size() == 0) image = copied(vectors.middleRows(j, 1));
      return image;
    };
    for (const auto& [weight, at] : stiffness) out.row(j) += weight * image_under(at).row(0);
    for (const auto& table : tables) {
      Matrix image = image_under(table->at);
      multiply_grid(*table, image, shape);
      out.row(j) += image.row(0);
    }
  });
  return out;
}

Factor::Pointer Pencil::mean_field(Index axis, const PerAxis<Matrix>& w) const {
  require(axis >= 0 && axis < axes() && length(w) == axes(), "each axis needs a density");
  PerAxis<std::vector<Scalar>> means(axes());
  RealVector totals = RealVector::Ones(axes());
  for (Index other = 0; other < axes(); ++other) {
    means[other].assign(factors[other].size(), 1);
    if (other == axis) continue;
    require(w[other].rows() == factors[other][0]->size(), "a density does not match its axis");
    for (Index p = 0; p < length(factors[other]); ++p) {
      const Factor& factor = *factors[other][p];
      const Scalar trace = w[other].conjugate().cwiseProduct(factor.apply(w[other])).sum();
      means[other][p] = factor.hermitian() ? real(trace) : trace;
    }
    totals[other] = real(means[other][metric[other]]);
    require(totals[other] > 0, "the density vanishes");
    for (Scalar& mean : means[other]) mean /= totals[other];
  }
  std::vector<Factor::Pointer> parts{factors[axis][0]};
  std::vector<Scalar> weights{0};
  for (const auto& [weight, at] : stiffness) {
    parts.push_back(factors[axis][at[axis]]);
    weights.push_back(weight);
    for (Index other = 0; other < axes(); ++other) weights.back() *= means[other][at[other]];
  }
  for (const auto& grid : grids) {
    if (grid->in_mass) continue;
    PerAxis<RealVector> densities(axes());
    weights.emplace_back(1);
    for (Index other = 0; other < axes(); ++other) {
      const GridSide* side = grid->side_of(other);
      if (!side) weights.back() *= means[other][grid->at[other]];
      if (side && other != axis) {
        densities[other] = side->sample(w[other]).rowwise().squaredNorm() / totals[other];
      }
    }
    if (const GridSide* side = grid->side_of(axis)) {
      parts.push_back(side->as_factor(grid->mean(*side, densities)));
    } else {
      const GridSide& first = grid->sides[0];
      weights.back() *= grid->mean(first, densities).dot(densities[first.axis]);
      parts.push_back(factors[axis][grid->at[axis]]);
    }
  }
  return Factor::combine(parts, Vector::Map(weights.data(), length(weights)));
}

}  // namespace kroneig::KRONEIG_FIELD
