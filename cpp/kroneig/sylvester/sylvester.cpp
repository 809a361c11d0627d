#include "kroneig/sylvester/sylvester.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kroneig/kronecker/sketched.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// What one truncation may add to the residual, as parts of the residual and of the target.
// Coarser truncation saves nothing: its errors are of high rank, and later steps must remove them.
constexpr double kPartOfResidual = 1e-7;
constexpr double kPartOfTarget = 0.1;
// A half step that gains more than this leaves mostly truncation error.
constexpr double kLongStep = 20 * kPartOfResidual;
// A step of ADI alone may be a long one, and truncation should leave it this much more to gain.
constexpr double kAdiGain = 1e-4;
// The recurrences divide by inner products, which mean nothing below the truncation error.
constexpr double kBreakdownCosine = 1e-5;
// Sleijpen and van der Vorst's bound, which keeps omega from vanishing on indefinite problems.
constexpr double kLeastCosine = 0.7;

// All blocks here hold one vector and have orthonormal factors.
double length_of(const Block& x) { return x.cores.norm(); }
Scalar dot_of(const Block& x, const Block& y) { return inner(x, y)(0, 0); }

bool breaks_down(Scalar dot, const Block& x, const Block& y) {
  return !(std::abs(dot) > kBreakdownCosine * length_of(x) * length_of(y));
}

// About the omega that minimises |s - omega t|.
Scalar stabiliser(const Block& t, const Block& s) {
  if (!(length_of(t) > 0)) return 0;
  const Scalar dot = dot_of(t, s);
  const Scalar phase = dot == 0.0 ? Scalar(1) : dot / std::abs(dot);
  return phase * std::max(std::abs(dot) / length_of(t), kLeastCosine * length_of(s)) / length_of(t);
}

}  // namespace

SylvesterIteration::SylvesterIteration(SylvesterEquation equation, const BlockView& b,
                                       double target)
    : equation_(std::move(equation)), target_(target) {
  const auto& [pencil, shift, max_rank] = equation_;
  require(pencil && pencil->dims() == b.dims() && b.size() == 1 && b.factors.size() == 2,
          "the right-hand side must be one vector on two axes that matches the operator");
  norm_ = std::max(pencil->norms()[0] + std::abs(shift) * pencil->norms()[1],
                   kLeastScale * kLeastScale);
  b_ = Expansion(b).truncate({kEpsilon}).block;
  accept(combine({{0.0, b_}}, {}));
  restart();
}

void SylvesterIteration::adi_step(const Adi& adi) {
  const Truncation truncation = for_solutions(kAdiGain * length_of(r_));
  const Block correction = adi.solve(r_, truncation);
  accept(combine({{1.0, x_}, {1.0, correction}}, truncation));
  restart();
}

void SylvesterIteration::bicgstab_step(const Adi& adi) {
  const Block p_hat = precondition(adi, p_);
  const Block v = compressed(image(p_hat));
  const Scalar pivot = dot_of(shadow_, v);
  const Scalar alpha = breaks_down(pivot, shadow_, v) ? Scalar(0) : rho_ / pivot;
  Block s = combine({{1.0, r_}, {-alpha, v}}, for_residuals());
  // After a long first half, s is largely truncation error, and the true residual replaces it.
  const bool replaced = length_of(s) < std::max(kLongStep * length_of(r_), 0.5 * target_);
  if (replaced) {
    accept(combine({{1.0, x_}, {alpha, p_hat}}, for_solutions(length_of(s))));
    if (best_residual_ <= target_) return restart();
    s = r_;
  }

  const Block s_hat = precondition(adi, s);
  const Scalar omega = stabiliser(compressed(image(s_hat)), s);
  const Truncation truncation = for_solutions(length_of(s));
  accept(replaced ? combine({{1.0, x_}, {omega, s_hat}}, truncation)
                  : combine({{1.0, x_}, {alpha, p_hat}, {omega, s_hat}}, truncation));

  const Scalar rho = dot_of(shadow_, r_);
  if (replaced || alpha == 0.0 || omega == 0.0 || breaks_down(rho, shadow_, r_)) return restart();
  const Scalar beta = (rho / rho_) * (alpha / omega);
  p_ = combine({{1.0, r_}, {beta, p_}, {-beta * omega, v}}, for_residuals());
  rho_ = rho;
}

void SylvesterIteration::restart() {
  shadow_ = p_ = r_;
  rho_ = r_.cores.squaredNorm();
}

void SylvesterIteration::accept(Block x) {
  x_ = std::move(x);
  Expansion residual = image(x_, -1);
  residual.add(b_);
  r_ = compressed(residual);
  const double norm = std::hypot(length_of(r_), 2 * kPartOfTarget * target_);
  if (norm < best_residual_) {
    best_residual_ = norm;
    best_ = x_;
  }
}

Expansion SylvesterIteration::image(const Block& x, Scalar weight) const {
  return equation_.pencil->image(x, weight, Vector::Constant(1, -weight * equation_.shift));
}

Block SylvesterIteration::combine(std::initializer_list<Summand> summands,
                                  const Truncation& truncation) const {
  Expansion sum(equation_.pencil->dims(), 1);
  for (const auto& [weight, block] : summands) sum.add(block, weight);
  return sum.truncate(truncation).block;
}

// Images have several times the rank that they need, which is where sampling pays.
Block SylvesterIteration::compressed(const Expansion& residual) const {
  if (!equation_.pencil->grids.empty()) return residual.truncate(for_residuals()).block;
  const Index last_rank = r_.factors.empty() ? 0 : r_.factors[0].cols();
  return sketched_sum({residual.assemble()}, for_residuals(), last_rank);
}

Block SylvesterIteration::precondition(const Adi& adi, const Block& r) const {
  return adi.solve(r, for_solutions(length_of(r)));
}

Truncation SylvesterIteration::for_residuals() const {
  return {kPartOfResidual, kPartOfTarget * target_};
}

// The operator may magnify an error in a solution by its norm.
Truncation SylvesterIteration::for_solutions(double residual) const {
  const double allowed = std::max(kPartOfResidual * residual, kPartOfTarget * target_);
  return {2 * kEpsilon, allowed / norm_, equation_.max_rank};
}

}  // namespace kroneig::KRONEIG_FIELD
