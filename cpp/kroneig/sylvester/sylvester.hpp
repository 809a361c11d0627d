// Low-rank iterations for the multiterm Sylvester equation (A - shift M) x = b.
#pragma once

#include "kroneig/kronecker/pencil.hpp"
#include "kroneig/sylvester/adi.hpp"

namespace kroneig::KRONEIG_FIELD {

struct SylvesterEquation {
  Pencil::Pointer pencil;
  Scalar shift;
  Index max_rank = kUnlimited;
};

// The iteration for one right-hand side. Each step computes the residual of its iterate afresh.
class SylvesterIteration {
 public:
  // `target` is the residual norm wanted; truncation spends a small part of it.
  SylvesterIteration(SylvesterEquation equation, const BlockView& b, double target);

  // x += ADI(residual), which converges if ADI inverts the operator itself. BiCGstab then restarts.
  void adi_step(const Adi& adi);
  // A step of van der Vorst's BiCGstab with ADI on the right, truncated as by Benner and Breiten.
  void bicgstab_step(const Adi& adi);

  // The iterate with the least residual so far, with orthonormal factors, and the norm of that
  // residual, rounded up for truncation.
  const Block& best() const { return best_; }
  double best_residual() const { return best_residual_; }

 private:
  struct Summand {
    Scalar weight;
    const Block& block;
  };

  Expansion image(const Block& x, Scalar weight = 1) const;
  Block combine(std::initializer_list<Summand> summands, const Truncation& truncation) const;
  Block compressed(const Expansion& residual) const;
  Block precondition(const Adi& adi, const Block& r) const;
  Truncation for_residuals() const;
  Truncation for_solutions(double residual) const;
  void accept(Block x);
  void restart();

  SylvesterEquation equation_;
  double norm_;
  double target_;
  Block b_, x_, r_, best_;
  double best_residual_ = kInfinity;
  Block shadow_, p_;
  Scalar rho_ = 0;
};

}  // namespace kroneig::KRONEIG_FIELD
