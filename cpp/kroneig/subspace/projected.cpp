#include "kroneig/subspace/projected.hpp"

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// The mean of each factor of an axis over the vectors, and their density on its basis.
struct Means {
  Matrix density;
  std::vector<Scalar> of_factor;

  Means(const Subspace& subspace, const View& cores, Index axis) {
    const Matrix unfolded = unfold(cores, subspace.ranks(), axis);
    density = adjoint_product(unfolded, unfolded);
    const Basis& basis = subspace.basis(axis);
    const auto trace = [&](Index p) { return basis.projected(p).cwiseProduct(density).sum(); };
    const Index metric = subspace.pencil()->metric[axis];
    const double total = real(trace(metric));
    require(total > 0 && total < kInfinity, "the density vanishes");
    density *= 1 / total;
    for (Index p = 0; p < length(subspace.pencil()->factors[axis]); ++p) {
      of_factor.push_back(p == metric ? Scalar(1) : trace(p));
    }
  }
};

// The grid terms averaged over the other axis, and projected on the basis of this one.
Matrix mean_of_grids(const Subspace& subspace, Index axis, const View& other_density) {
  const Index rank = subspace.ranks()[axis];
  Matrix out = Matrix::Zero(rank, rank);
  for (const GridTerm& grid : subspace.pencil()->grids) {
    const Matrix other = grid.sample(1 - axis, subspace.vectors()[1 - axis]);
    const RealVector density = product(other, transposed(other_density))
                                   .cwiseProduct(other.conjugate())
                                   .rowwise()
                                   .sum()
                                   .real();
    const Matrix own = grid.sample(axis, subspace.vectors()[axis]);
    add_adjoint_product(out, own, grid.mean(axis, density).asDiagonal() * own);
  }
  return out;
}

RealVector outer_sum(const RealVector& left, const RealVector& right) {
  RealVector out(left.size() * right.size());
  for (Index a = 0; a < left.size(); ++a) {
    out.segment(a * right.size(), right.size()) = right.array() + left[a];
  }
  return out;
}

}  // namespace

Projected::Projected(const Subspace& subspace, const View& cores, bool subsample)
    : pencil_(subspace.pencil()) {
  require(cores.size() > 0 && cores.cols() == subspace.ranks()[0] * subspace.ranks()[1],
          "the cores do not match the subspace");
  diagonalise_mean_fields(subspace, cores);
  if (!pencil_->mass_is_metric()) {
    for (const auto& [weight, at] : pencil_->mass) {
      mass_.push_back({weight * in_modes(0, subspace.basis(0).projected(at[0])),
                       transposed(in_modes(1, subspace.basis(1).projected(at[1])))});
    }
  }
  diagonal_ = separable_ + diagonal_of(couplings_);
  for (const GridTerm& grid : pencil_->grids) {
    const PerAxis<Matrix> bases{product(subspace.vectors()[0], modes_[0]),
                                product(subspace.vectors()[1], modes_[1])};
    const Matrix none(0, size());
    const Matrix exact_on = subsample ? new_rows(to_rows(cores), none) : none;
    const RealMatrix own =
        grids_.emplace_back(grid, PerAxis<View>{bases[0], bases[1]}, exact_on).diagonal();
    diagonal_ += RealVector::Map(own.data(), own.size());
  }
  mass_diagonal_ = standard() ? RealVector::Ones(size()) : diagonal_of(mass_);
}

// With means a and b, A (x) B = (A - a) (x) (B - b) + b A (x) 1 + a 1 (x) B - a b. The middle terms
// make up the mean field, and the first vanishes where a factor is the metric, here written 1.
void Projected::diagonalise_mean_fields(const Subspace& subspace, const View& cores) {
  const PerAxis<Means> means{Means(subspace, cores, 0), Means(subspace, cores, 1)};
  const auto mean = [&](Index axis, Shape at) { return means[axis].of_factor[at[axis]]; };
  PerAxis<RealVector> levels;
  PerAxis<Matrix> grid_means;
  const Index rank = subspace.ranks()[0];
  constexpr Index kEighWork = 40;  // In products of the same order, at these small ranks.
  parallel_for(2, flops(rank, rank, kEighWork * rank), [&](Index axis) {
    const Basis& basis = subspace.basis(axis);
    Matrix field = grid_means[axis] = mean_of_grids(subspace, axis, means[1 - axis].density);
    for (const auto& [weight, at] : pencil_->stiffness) {
      field += weight * mean(1 - axis, at) * basis.projected(at[axis]);
    }
    const View metric = basis.projected(pencil_->metric[axis]);
    Eigenpairs pairs = pencil_->metric[axis] == 0 ? eigh(field) : eigh(field, metric);
    dual_modes_[axis] = adjoint_product(pairs.vectors, metric);
    modes_[axis].swap(pairs.vectors);
    levels[axis].swap(pairs.values);
  });

  const auto centred = [&](Index axis, Shape at) {
    Matrix factor = in_modes(axis, subspace.basis(axis).projected(at[axis]));
    factor.diagonal().array() -= mean(axis, at);
    return factor;
  };
  for (const auto& [weight, at] : pencil_->stiffness) {
    levels[0].array() -= real(weight * mean(0, at) * mean(1, at));
    if (at[0] == pencil_->metric[0] || at[1] == pencil_->metric[1]) continue;
    couplings_.push_back({weight * centred(0, at), transposed(centred(1, at))});
  }
  separable_ = outer_sum(levels[0], levels[1]);
  if (pencil_->grids.empty()) return;
  couplings_.push_back({-in_modes(0, grid_means[0]), Matrix()});
  couplings_.push_back({Matrix(), -transposed(in_modes(1, grid_means[1]))});
}

Matrix Projected::in_modes(Index axis, const View& factor) const {
  return adjoint_product(modes_[axis], product(factor, modes_[axis]));
}

Matrix Projected::to_rows(const View& cores) const {
  return transform(cores, dual_modes_[0], dual_modes_[1]);
}

Matrix Projected::to_cores(const View& rows) const { return transform(rows, modes_[0], modes_[1]); }

Matrix Projected::to_right_sides(const View& cores) const {
  return transform(cores, modes_[0].adjoint(), modes_[1].adjoint());
}

RealVector Projected::diagonal_of(const std::vector<Coupling>& couplings) const {
  RealVector out = RealVector::Zero(size());
  for (const Coupling& coupling : couplings) {
    const auto along = [&](Index axis) {
      const Matrix& factor = coupling[axis];
      return factor.size() > 0 ? Vector(factor.diagonal()) : Vector(Vector::Ones(shape()[axis]));
    };
    const Vector left = along(0);
    const Vector right = along(1);
    for (Index a = 0; a < left.size(); ++a) {
      out.segment(a * right.size(), right.size()) += (left[a] * right).real();
    }
  }
  return out;
}

void Projected::add_images(const std::vector<Coupling>& couplings, const View& rows,
                           Span images) const {
  const double work = flops(rows.size(), shape()[0] + shape()[1], length(couplings));
  parallel_for(rows.rows(), work, [&](Index j) {
    const auto x = slice(rows, j, shape());
    auto image = mutable_slice(images, j, shape());
    for (const auto& [left, right] : couplings) {
      if (left.size() == 0) {
        add_product(image, x, right);
      } else if (right.size() == 0) {
        add_product(image, left, x);
      } else {
        add_product(image, left, product(x, right));
      }
    }
  });
}

Matrix Projected::apply(const View& rows) const {
  require(rows.cols() == size(), "the rows do not match the projected pencil");
  Matrix images = rows * separable_.asDiagonal();
  add_images(couplings_, rows, images);
  for (const SubsampledGrid& grid : grids_) grid.add_images(rows, images);
  return images;
}

Matrix Projected::apply_mass(const View& rows) const {
  require(rows.cols() == size(), "the rows do not match the projected pencil");
  if (standard()) return rows;
  Matrix images = Matrix::Zero(rows.rows(), size());
  add_images(mass_, rows, images);
  return images;
}

// The preconditioner divides by the distance of each diagonal entry from the value, plus the mean
// of that distance over the vector, which measures how much the diagonal leaves out.
RowPencil Projected::on_rows() const {
  // Keeps the divisor positive where the vector is a single coordinate.
  static constexpr double kPartOfResidual = 0.1;
  const auto precondition = [this](const RealVector& values, const View& vectors, Span residuals) {
    parallel_for(values.size(), flops(values.size(), size(), kPassWork), [&](Index j) {
      const RealVector distances = (diagonal_ - values[j] * mass_diagonal_).cwiseAbs();
      const double mean =
          vectors.row(j).cwiseAbs2().dot(distances) + kPartOfResidual * residuals.row(j).norm();
      residuals.row(j).array() *= (distances.array() + mean).inverse().transpose();
    });
  };
  RowPencil out{size(), diagonal_.cwiseQuotient(mass_diagonal_).minCoeff(),
                [this](const View& rows) { return apply(rows); }, nullptr, precondition};
  if (!standard()) out.apply_mass = [this](const View& rows) { return apply_mass(rows); };
  return out;
}

Matrix Projected::entries(const std::vector<Coupling>& couplings, const Counts& chosen) const {
  const PerAxis<Counts> at{chosen / shape()[1], chosen - chosen / shape()[1] * shape()[1]};
  Matrix out = Matrix::Zero(chosen.size(), chosen.size());
  const auto entry = [](const Matrix& factor, Index i, Index j) {
    return factor.size() > 0 ? factor(i, j) : Scalar(i == j ? 1 : 0);
  };
  for (const auto& [left, right] : couplings) {
    poll();
    for (Index i = 0; i < out.rows(); ++i) {
      for (Index j = 0; j < out.cols(); ++j) {
        out(i, j) += entry(left, at[0][i], at[0][j]) * entry(right, at[1][j], at[1][i]);
      }
    }
  }
  return out;
}

PerAxis<Matrix> Projected::block(const Counts& chosen) const {
  require((chosen.array() >= 0 && chosen.array() < size()).all(), "a coordinate is out of range");
  PerAxis<Matrix> out{entries(couplings_, chosen), entries(mass_, chosen)};
  if (standard()) out[1].setIdentity();
  for (Index j = 0; j < chosen.size(); ++j) out[0](j, j) += separable_[chosen[j]];
  for (const SubsampledGrid& grid : grids_) out[0] += grid.entries(chosen);
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
