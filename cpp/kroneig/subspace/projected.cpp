#include "kroneig/subspace/projected.hpp"

#include <algorithm>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {

Projected::Projected(Subspace& subspace, const View& cores, double change, bool subsample)
    : pencil_(subspace.pencil()), exchange_(subspace.exchange()), ranks_(subspace.ranks()) {
  require(cores.size() > 0 && cores.cols() == volume(ranks_),
          "the cores do not match the subspace");
  const MeanFields fields(subspace, cores);
  diagonalise(subspace, fields);
  gather_couplings(subspace, fields);
  maps_ = KroneckerMaps(shape_, factors_);
  diagonal_ = separable_ + diagonal_of_terms(couplings_);
  mass_diagonal_ = standard() ? RealVector::Ones(size()) : diagonal_of_terms(mass_);
  if (pencil_->grids.empty()) return;
  subspace.fit_tables(cores, change);
  const Matrix none(0, size());
  project_tables(subspace, subsample ? new_rows(to_rows(cores), none) : none);
}

void Projected::diagonalise(const Subspace& subspace, const MeanFields& fields) {
  const Index axes = pencil_->axes();
  modes_.resize(axes);
  dual_modes_.resize(axes);
  PerAxis<RealVector> levels(axes);
  constexpr Index kEighWork = 40;  // In products of the same order, at these small ranks.
  parallel_for(axes, flops(ranks_[0], ranks_[0], kEighWork * ranks_[0]), [&](Index axis) {
    if (exchange_.leader(axis) != axis) return;
    const Matrix& field = fields.operators[axis];
    const View metric = subspace.basis(axis).projected(pencil_->metric[axis]);
    Eigenpairs pairs = pencil_->metric[axis] == 0 ? eigh(field) : eigh(field, metric);
    dual_modes_[axis] = adjoint_product(pairs.vectors, metric);
    modes_[axis].swap(pairs.vectors);
    levels[axis].swap(pairs.values);
  });
  separable_ = RealVector::Constant(1, -fields.offset);
  for (Index axis = 0; axis < axes; ++axis) {
    const Index leader = exchange_.leader(axis);
    modes_[axis] = modes_[leader];
    dual_modes_[axis] = dual_modes_[leader];
    const Index size = shape_.emplace_back(modes_[axis].cols());
    RealVector sums(separable_.size() * size);
    for (Index i = 0; i < separable_.size(); ++i) {
      sums.segment(i * size, size) = levels[leader].array() + separable_[i];
    }
    separable_.swap(sums);
  }
}

void Projected::gather_couplings(const Subspace& subspace, const MeanFields& fields) {
  const Index axes = pencil_->axes();
  factors_.assign(axes, {Matrix()});
  // Where each factor stands, as it is and less its mean.
  Pair<PerAxis<Shape>> places;
  for (auto& own : places) {
    for (const auto& list : pencil_->factors) own.emplace_back(list.size());
  }
  const auto projected = [&](Term term, bool centred) {
    for (Index axis = 0; axis < axes; ++axis) {
      const Index p = term.at[axis];
      Index& place = places[centred ? 1 : 0][axis][p];
      if (place == 0 && p != pencil_->metric[axis]) {
        place = length(factors_[axis]);
        Matrix& factor = factors_[axis].emplace_back(in_modes(subspace, axis, p));
        if (centred) factor.diagonal().array() -= fields.means[axis][p];
      }
      term.at[axis] = place;
    }
    return term;
  };
  for (const Term& term : pencil_->stiffness) {
    const Index touched = axes_touched(*pencil_, term);
    if (touched > 1) couplings_.push_back(projected(term, touched == 2));
  }
  for (const Term& term : pencil_->mass) mass_.push_back(projected(term, false));
  for (Index axis = 0; axis < axes; ++axis) {
    if (fields.borrowed[axis].size() == 0) continue;
    couplings_.push_back({-1, resized(Shape(axes), axis, length(factors_[axis]))});
    factors_[axis].push_back(between_modes(axis, fields.borrowed[axis]));
  }
}

void Projected::project_tables(const Subspace& subspace, const View& exact_on) {
  PerAxis<Matrix> bases;
  for (const Matrix& own : modes_) {
    bases.push_back(product(subspace.basis(length(bases)).vectors(), own));
  }
  for (const auto& table : subspace.tables()) {
    PerAxis<Matrix> others;
    for (const Index p : table->at) others.push_back(in_modes(subspace, length(others), p));
    // M must stay definite, which a subsampled table might not.
    const View vectors =
        exact_on.topRows(table->in_mass && !table->is_interpolated() ? 0 : exact_on.rows());
    auto& own = table->in_mass ? mass_grids_ : grids_;
    (table->in_mass ? mass_diagonal_ : diagonal_) +=
        own.emplace_back(table, views_of(bases), others, vectors).diagonal();
  }
}

Matrix Projected::between_modes(Index axis, const View& matrix) const {
  return adjoint_product(modes_[axis], product(matrix, modes_[axis]));
}

Matrix Projected::in_modes(const Subspace& subspace, Index axis, Index factor) const {
  if (factor == pencil_->metric[axis]) return {};
  return between_modes(axis, subspace.basis(axis).projected(factor));
}

Matrix Projected::to_right_sides(const View& cores) const {
  PerAxis<Matrix> adjoints;
  for (const Matrix& own : modes_) adjoints.push_back(adjoint_of(own));
  return transform(cores, adjoints);
}

RealVector Projected::diagonal_of_terms(const std::vector<Term>& terms) const {
  MatrixLists diagonals = factors_;
  for (Index axis = 0; axis < length(shape_); ++axis) {
    for (Matrix& factor : diagonals[axis]) factor = diagonal_of(factor, shape_[axis]);
  }
  const Scalar one = 1;
  std::vector<Summand> summands;
  summands.reserve(terms.size());
  for (const auto& [weight, at] : terms) summands.push_back({weight, at, &one, 0});
  return KroneckerMaps(shape_, diagonals).apply(summands, 1).row(0).real();
}

void Projected::add_images(const std::vector<Term>& terms, const View& rows, Span images) const {
  std::vector<Summand> summands;
  summands.reserve(terms.size());
  for (const auto& [weight, at] : terms) {
    summands.push_back({weight, at, rows.data(), rows.outerStride()});
  }
  maps_.add(images, summands);
}

Matrix Projected::apply(const View& rows) const {
  require(rows.cols() == size(), "the rows do not match the projected pencil");
  Matrix images(rows.rows(), size());
  parallel_for(rows.rows(), flops(rows.size(), 1, kPassWork),
               [&](Index j) { images.row(j) = rows.row(j).cwiseProduct(separable_.transpose()); });
  add_images(couplings_, rows, images);
  for (const SubsampledGrid& grid : grids_) grid.add_images(rows, images);
  return images;
}

Matrix Projected::apply_mass(const View& rows) const {
  require(rows.cols() == size(), "the rows do not match the projected pencil");
  if (standard()) return rows;
  Matrix images = Matrix::Zero(rows.rows(), size());
  add_images(mass_, rows, images);
  for (const SubsampledGrid& grid : mass_grids_) grid.add_images(rows, images);
  return images;
}

// Divides by the distance of each diagonal entry from the value, plus the mean of that distance
// over the vector, which measures how much the diagonal leaves out.
RealVector Projected::inverse_diagonal(double value, const View& row, double residual) const {
  // Keeps the divisor positive where the vector is a single coordinate.
  constexpr double kPartOfResidual = 0.1;
  const RealVector distances = (diagonal_ - value * mass_diagonal_).cwiseAbs();
  const double mean = row.row(0).cwiseAbs2().dot(distances) + kPartOfResidual * residual;
  return (distances.array() + mean).inverse();
}

RowPencil Projected::on_rows() const {
  const auto precondition = [this](const RealVector& values, const View& vectors, Span residuals) {
    parallel_for(values.size(), flops(values.size(), size(), kPassWork), [&](Index j) {
      const RealVector inverse =
          inverse_diagonal(values[j], vectors.middleRows(j, 1), residuals.row(j).norm());
      residuals.row(j).array() *= inverse.array().transpose();
    });
  };
  RowPencil out{size(), diagonal_.cwiseQuotient(mass_diagonal_).minCoeff(),
                [this](const View& rows) { return apply(rows); }, nullptr, precondition};
  if (!standard()) out.apply_mass = [this](const View& rows) { return apply_mass(rows); };
  out.constrain = [this](Span rows) { exchange_.symmetrise(rows, shape_); };
  return out;
}

Matrix Projected::entries(const std::vector<Term>& terms, const std::vector<Shape>& chosen) const {
  Matrix out = Matrix::Zero(length(chosen), length(chosen));
  Matrix own = out;
  for (const auto& [weight, at] : terms) {
    poll();
    own.setConstant(weight);
    for (Index axis = 0; axis < length(at); ++axis) {
      multiply_by_entries(own, factors_[axis][at[axis]], chosen, axis);
    }
    out += own;
  }
  return out;
}

Pair<Matrix> Projected::block(const Counts& chosen) const {
  require((chosen.array() >= 0 && chosen.array() < size()).all(), "a coordinate is out of range");
  const std::vector<Index> places(chosen.data(), chosen.data() + chosen.size());
  std::vector<Shape> indices;
  indices.reserve(places.size());
  for (const Index place : places) indices.push_back(unravel(place, shape_));
  Pair<Matrix> out{entries(couplings_, indices),
                   entries(standard() ? std::vector<Term>() : mass_, indices)};
  if (standard()) out[1].setIdentity();
  for (Index j = 0; j < chosen.size(); ++j) out[0](j, j) += separable_[chosen[j]];
  for (const SubsampledGrid& grid : grids_) out[0] += grid.entries(indices, places);
  for (const SubsampledGrid& grid : mass_grids_) out[1] += grid.entries(indices, places);
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
