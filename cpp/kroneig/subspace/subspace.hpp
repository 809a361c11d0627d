// The product U (x) V of two growing bases. Its vectors are given by their cores.
#pragma once

#include "kroneig/kronecker/pencil.hpp"
#include "kroneig/subspace/basis.hpp"

namespace kroneig::KRONEIG_FIELD {

// The vectors A a + M m + c, for cores a, m and c. The last may have no rows.
struct Residuals {
  View a;
  View m;
  View c;
};

class Subspace {
 public:
  Subspace(Pencil::Pointer pencil, std::uint64_t seed);

  const Pencil::Pointer& pencil() const { return pencil_; }
  const Basis& basis(Index axis) const { return bases_[axis]; }
  Basis& basis(Index axis) { return bases_[axis]; }
  Shape ranks() const { return {bases_[0].rank(), bases_[1].rank()}; }
  PerAxis<View> vectors() const { return {bases_[0].vectors(), bases_[1].vectors()}; }

  // The cores of the orthogonal projection of a block.
  Matrix coordinates(const BlockView& block) const;
  // The lengths of the residuals on the whole grid, mostly within a factor of two.
  RealVector estimate(const Residuals& residuals) const;
  // The vectors at the lowest ranks that change no (A - shift M) x by more than it is allowed,
  // nor x itself by more than that over `scale`.
  Block compress(const View& cores, const Vector& shifts, const RealVector& allowed,
                 double scale) const;

  // Calls visit(weight, factor positions, cores) for each Kronecker term of the residuals.
  template <class Visit>
  void for_terms(const Residuals& residuals, const Visit& visit) const {
    const Index size = ranks()[0] * ranks()[1];
    const auto& [a, m, c] = residuals;
    require(a.cols() == size && m.cols() == size && m.rows() == a.rows() &&
                (c.rows() == 0 || (c.cols() == size && c.rows() == a.rows())),
            "the cores do not match the subspace");
    for (const auto& [weight, at] : pencil_->stiffness) visit(weight, at, a);
    for (const auto& [weight, at] : pencil_->mass) visit(weight, at, m);
    if (c.rows() > 0) visit(Scalar(1), Shape{0, 0}, c);
  }

 private:
  Matrix sketch_of_terms(const Residuals& residuals) const;

  Pencil::Pointer pencil_;
  PerAxis<Basis> bases_;
};

}  // namespace kroneig::KRONEIG_FIELD
