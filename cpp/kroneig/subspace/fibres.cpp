#include "kroneig/subspace/fibres.hpp"

#include <algorithm>

#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {

Fibres::Fibres(const Subspace& subspace, const Projected& projected, const Residuals& rows,
               Index axis, Index random_tests)
    : subspace_(subspace), projected_(projected), axis_(axis), tests_(projected.shape()) {
  const Pencil& pencil = *subspace.pencil();
  MatrixLists tested(pencil.axes());
  for (Index other = 0; other < pencil.axes(); ++other) {
    const Matrix& modes = projected.modes(other);
    const Index rank = modes.cols();
    tests_[other] = other == axis ? 1 : rank + random_tests;
    tested[other].resize(pencil.factors[other].size());
    for (Index p = 0; p < length(tested[other]) && other != axis; ++p) {
      Matrix& own = tested[other][p] = projected.in_modes(subspace, other, p);
      if (random_tests == 0) continue;
      if (is_identity(own)) own.setIdentity(rank, rank);
      own.conservativeResize(tests_[other], rank);
      set_product(own.bottomRows(random_tests),
                  subspace.basis(other).sketched(p).topRows(random_tests), modes);
    }
  }
  count_ = rows.a.rows() * volume(tests_);
  coefficients_ =
      coefficients_along(axis, summands_of(pencil, rows, projected.size()), rows.a.rows(),
                         resized(tests_, axis, projected.shape()[axis]), tested);
  for (const auto& table : subspace.tables()) {
    add_table(table, table->in_mass ? rows.m : rows.a, tested);
  }
}

void Fibres::add_table(const GridTerm::Pointer& table, const View& rows,
                       const MatrixLists& tested) {
  PerAxis<Matrix> bases;
  PerAxis<Matrix> tests(tested.size());
  for (Index other = 0; other < length(tested); ++other) {
    const Basis& basis = subspace_.basis(other);
    const Matrix& modes = bases.emplace_back(product(basis.vectors(), projected_.modes(other)));
    const GridSide* side = table->side_of(other);
    if (!side || other == axis_) {
      tests[other] = tested[other][table->at[other]];
      continue;
    }
    const Index random_tests = tests_[other] - modes.cols();
    Matrix columns(modes.rows(), tests_[other]);
    copy(columns.leftCols(modes.cols()), modes);
    copy(columns.rightCols(random_tests), basis.sketching_matrix().leftCols(random_tests));
    tests[other] = side->as_tests(columns);
  }
  const ProjectedGrid grid(table, views_of(bases), tests);
  Matrix fibres = unfold(grid.apply(rows), grid.image_shape(), axis_);
  if (const GridSide* side = table->side_of(axis_)) {
    sampled_.push_back({side, std::move(fibres)});
    return;
  }
  Matrix& sum = coefficients_[table->at[axis_]];
  if (sum.size() > 0) fibres += sum;
  sum.swap(fibres);
}

Matrix Fibres::sketch() const {
  const Basis& basis = subspace_.basis(axis_);
  Matrix out = Matrix::Zero(count_, Basis::kSketchSize);
  for (const auto& [side, rows] : sampled_) {
    add_product(out, rows, transposed(side->as_tests(basis.sketching_matrix())));
  }
  for (Index p = 0; p < length(coefficients_); ++p) {
    if (coefficients_[p].size() == 0) continue;
    add_product(out, coefficients_[p],
                transposed(product(basis.sketched(p), projected_.modes(axis_))));
  }
  return out;
}

void Fibres::keep(const std::vector<Index>& chosen) {
  for (Matrix& own : coefficients_) {
    if (own.size() > 0) own = chosen_rows(own, chosen);
  }
  for (Sampled& own : sampled_) own.rows = chosen_rows(own.rows, chosen);
  count_ = length(chosen);
}

Matrix Fibres::columns(Index first, Index count) const {
  const View basis = subspace_.basis(axis_).vectors();
  Matrix out = Matrix::Zero(basis.rows(), count);
  for (const auto& [side, rows] : sampled_) {
    out += side->gather(transposed(rows.middleRows(first, count)));
  }
  std::vector<Matrix> mixes;
  mixes.reserve(coefficients_.size());
  for (const Matrix& own : coefficients_) {
    mixes.push_back(own.size() == 0 ? Matrix()
                                    : product(projected_.modes(axis_),
                                              transposed(own.middleRows(first, count))));
  }
  Matrix image(std::min(kRowsInCache, basis.rows()), basis.cols());
  for (Index begin = 0; begin < out.rows(); begin += kRowsInCache) {
    auto rows = image.topRows(std::min(kRowsInCache, out.rows() - begin));
    for (Index p = 0; p < length(mixes); ++p) {
      if (mixes[p].size() == 0) continue;
      if (p != 0) subspace_.pencil()->factors[axis_][p]->apply_rows(basis, begin, rows);
      add_product(out.middleRows(begin, rows.rows()),
                  p == 0 ? View(basis.middleRows(begin, rows.rows())) : View(rows), mixes[p]);
    }
  }
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
