#include "kroneig/subspace/davidson.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "kroneig/dense/cholesky.hpp"
#include "kroneig/dense/copies.hpp"
#include "kroneig/dense/eigh.hpp"
#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Beyond the three blocks of a locally optimal restart, so that few pairs restart less often.
constexpr Index kSpareRoom = 12;
// A unit row with less than this outside the known ones would bring mostly rounding errors,
constexpr double kLeastNewPart = 1e-10;
// and one that a later pass shortens below this was nothing else.
constexpr double kLeastSurvivingPart = 0.1;
// Orthogonality is lost by the square of this, which leaves 1e-13.
constexpr double kHarmlessMagnification = 20;
// Twice is enough, but for a first pass at the limit of kGramResolution.
constexpr int kMostPasses = 3;

class SearchSpace {
 public:
  SearchSpace(const RowPencil& pencil, const View& locked, Index capacity)
      : pencil_(pencil),
        locked_(locked),
        locked_mass_(pencil.apply_mass && locked.rows() > 0 ? pencil.apply_mass(locked)
                                                            : Matrix(locked)),
        vectors_(capacity, pencil.size),
        images_(capacity, pencil.size),
        masses_(pencil.apply_mass ? capacity : 0, pencil.size) {}

  Index size() const { return a_.rows(); }
  Index room() const { return vectors_.rows() - size(); }

  // Returns how many of the rows were new.
  Index extend(Matrix rows) {
    const Index known = size();
    const Matrix fresh = new_rows(std::move(rows), vectors_.topRows(known), room(), [&](Span x) {
      if (pencil_.constrain) pencil_.constrain(x);
      add_product(x, product_adjoint(x, locked_mass_), locked_, -1);
    });
    const Index added = fresh.rows();
    if (added == 0) return 0;
    copy(vectors_.middleRows(known, added), fresh);
    if (pencil_.apply_mass) {
      copy(masses_.middleRows(known, added), pencil_.apply_mass(fresh));
      border(m_, masses_.middleRows(known, added));
    }
    images_.middleRows(known, added) =
        pencil_.apply(fresh) - pencil_.origin * masses().middleRows(known, added);
    border(a_, images_.middleRows(known, added));
    return added;
  }

  Eigenpairs ritz(Index count) const {
    if (standard()) return eigh(a_, count);
    const Eigenpairs all = eigh(a_, m_);
    count = std::min(count, all.values.size());
    return {all.values.head(count), all.vectors.leftCols(count)};
  }

  // The combinations with the rows of `mix` as coefficients.
  Matrix combine(const View& mix) const { return product(mix, vectors_.topRows(size())); }

  Matrix residuals(const View& mix, const RealVector& values, const View& combined) const {
    Matrix out = (-values).asDiagonal() *
                 (standard() ? combined : View(product(mix, masses_.topRows(size()))));
    add_product(out, mix, images_.topRows(size()));
    add_product(out, product_adjoint(out, locked_), locked_mass_, -1);
    return out;
  }

  // Keeps the span of the combinations, the first `leading` of which matter most.
  void shrink(const View& mix, Index leading) {
    const Matrix first = new_rows(mix.topRows(leading), mix.topRows(0), leading);
    const Matrix rest = new_rows(mix.bottomRows(mix.rows() - leading), first, kUnlimited);
    Matrix restart(first.rows() + rest.rows(), size());
    copy(restart.topRows(first.rows()), first);
    copy(restart.bottomRows(rest.rows()), rest);
    for (Matrix* rows : {&vectors_, &images_, &masses_}) {
      if (rows->rows() > 0)
        copy(rows->topRows(restart.rows()), product(restart, rows->topRows(restart.cols())));
    }
    for (Matrix* small : {&a_, &m_}) {
      if (small->rows() > 0)
        *small = product(restart.conjugate(), product(*small, transposed(restart)));
    }
  }

 private:
  bool standard() const { return !pencil_.apply_mass; }
  const Matrix& masses() const { return standard() ? vectors_ : masses_; }

  void border(Matrix& small, const View& images) const {
    const Index added = images.rows();
    const Index total = small.rows() + added;
    const Matrix edge = product_adjoint(images, vectors_.topRows(total));
    small.conservativeResize(total, total);
    small.bottomRows(added) = edge.conjugate();
    copy_transposed(small.rightCols(added), edge);
  }

  const RowPencil& pencil_;
  View locked_;
  Matrix locked_mass_;
  Matrix vectors_;  // orthonormal
  Matrix images_;
  Matrix masses_;
  Matrix a_;
  Matrix m_;
};

}  // namespace

Matrix new_rows(Matrix rows, const View& known, Index most,
                const std::function<void(Span)>& clean) {
  for (Index j = 0; j < rows.rows(); ++j) rows.row(j) *= 1 / std::max(rows.row(j).norm(), kTiny);
  for (int pass = 0; pass < kMostPasses && rows.rows() > 0; ++pass) {
    if (clean) clean(rows);
    add_product(rows, product_adjoint(rows, known), known, -1);
    const Matrix mix = any_orthonormaliser(product_adjoint(rows, rows).conjugate(), kGramResolution,
                                           pass == 0 ? kLeastNewPart : kLeastSurvivingPart, most);
    rows = product(transposed(mix), rows);
    // Another pass is needed only if this one has magnified rounding errors.
    if (mix.size() == 0 || transposed(mix).rowwise().norm().maxCoeff() < kHarmlessMagnification)
      break;
  }
  return rows;
}

RitzPairs davidson(const RowPencil& pencil, const View& start, const View& locked,
                   const RealVector& tolerances, Index max_steps) {
  require(
      start.cols() == pencil.size && locked.cols() == pencil.size && locked.rows() <= pencil.size,
      "the rows do not match the pencil");
  const Index wanted = tolerances.size();
  const Index free = pencil.size - locked.rows();
  SearchSpace space(pencil, locked,
                    std::min(free, std::max(3 * wanted + kSpareRoom, start.rows() + wanted)));
  space.extend(start);

  RitzPairs out;
  Matrix previous;  // The coefficients of the open vectors, one step ago.
  std::vector<Index> open;
  for (bool stuck = false;;) {
    poll();
    const Eigenpairs ritz = space.ritz(wanted);
    const Index count = ritz.values.size();
    Matrix mix = transposed(ritz.vectors);
    // Soft locking: look only at the open pairs, and at all of them once more before stopping.
    const bool last = stuck || out.steps >= max_steps || space.size() == free;
    const bool all = last || open.empty() || open.back() >= count;
    if (all) {
      open.resize(count);
      std::iota(open.begin(), open.end(), 0);
    }
    const Matrix open_mix = chosen_rows(mix, open);
    Matrix rows = space.combine(open_mix);
    Matrix corrections = space.residuals(open_mix, chosen_entries(ritz.values, open), rows);
    const RealVector norms = corrections.rowwise().norm();
    std::vector<Index> still_open;
    for (Index i = 0; i < length(open); ++i) {
      if (norms[i] > tolerances[open[i]]) still_open.push_back(i);
    }
    const RealVector values = ritz.values.array() + pencil.origin;
    if (all && (last || still_open.empty())) return {values, std::move(rows), norms, out.steps};
    for (Index p = 0; p < length(still_open); ++p) open[p] = open[still_open[p]];
    open.resize(still_open.size());
    if (open.empty()) continue;
    for (Index p = 0; p < length(open); ++p) {
      rows.row(p) = rows.row(still_open[p]);
      corrections.row(p) = corrections.row(still_open[p]);
    }
    corrections.conservativeResize(length(open), pencil.size);
    pencil.precondition(chosen_entries(values, open), rows.topRows(length(open)), corrections);

    if (space.room() < std::min(length(open), free - space.size())) {
      Matrix kept = Matrix::Zero(count + previous.rows(), space.size());
      copy(kept.topRows(count), mix);
      copy(kept.bottomLeftCorner(previous.rows(), previous.cols()), previous);
      space.shrink(kept, count);
      mix = transposed(space.ritz(wanted).vectors);
    }
    previous = mix.rows() == count ? chosen_rows(mix, open) : Matrix();
    stuck = space.extend(std::move(corrections)) == 0;
    ++out.steps;
  }
}

}  // namespace kroneig::KRONEIG_FIELD
