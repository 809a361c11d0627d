#include "kroneig/sylvester/adi.hpp"

#include <utility>

#include "kroneig/dense/products.hpp"
#include "kroneig/kronecker/sketched.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// x = minuend - weight * x. Eigen's complex product is several times slower without SSE3.
void subtract_from(const Matrix& minuend, Scalar weight, Matrix& x) {
#if KRONEIG_COMPLEX
  const Scalar* from = minuend.data();
  for (Scalar *at = x.data(), *end = at + x.size(); at != end; ++at, ++from) {
    const double re = at->real();
    const double im = at->imag();
    at->real(from->real() - (weight.real() * re - weight.imag() * im));
    at->imag(from->imag() - (weight.real() * im + weight.imag() * re));
  }
#else
  x = minuend - weight * x;
#endif
}

}  // namespace

Block CoarseCorrection::apply(const BlockView& b) const {
  const Matrix coordinates = coordinates_in({modes[0], modes[1]}, b);
  Block out{{modes[0], modes[1]}, coordinates * weights.asDiagonal()};
  add_product(out.cores, product_adjoint(coordinates, vectors) * gains.asDiagonal(), vectors);
  return out;
}

Adi::Adi(Pair<AxisPencil::Pointer> pencils, Pair<RealVector> parameters, Scalar shift,
         std::optional<CoarseCorrection> coarse)
    : pencils_(std::move(pencils)),
      parameters_(std::move(parameters)),
      shift_(shift),
      coarse_(std::move(coarse)) {
  require(pencils_[0] && pencils_[1], "ADI needs a pencil for each axis");
  require(parameters_[0].size() > 0 && parameters_[0].size() == parameters_[1].size(),
          "ADI needs the same positive number of parameters on each axis");
  if (!coarse_) return;
  const auto& [modes, weights, vectors, gains] = *coarse_;
  require(modes[0].rows() == dims()[0] && modes[1].rows() == dims()[1] &&
              weights.size() == modes[0].cols() * modes[1].cols() &&
              vectors.cols() == weights.size() && vectors.rows() == gains.size(),
          "the parts of a coarse correction do not match");
}

// Z_0 = (H + pole_0 M)^-1 factor, and Z_k = (H + pole_k M)^-1 (H - p_(k-1) M) Z_(k-1),
// where p are the parameters of this axis, and the poles those of the other, less the shift.
std::vector<Matrix> Adi::sweep_axis(Index axis, const View& factor) const {
  const AxisPencil& pencil = *pencils_[axis];
  std::vector<Matrix> panels;
  for (Index k = 0; k < parameters_[axis].size(); ++k) {
    const Scalar pole = parameters_[1 - axis][k] - shift_;
    Matrix next = k == 0 ? Matrix(factor) : pencil.m().apply(panels.back());
    pencil.solve(next, Vector::Constant(next.cols(), pole));
    if (k > 0) subtract_from(panels.back(), parameters_[axis][k - 1] + pole, next);
    panels.push_back(std::move(next));
  }
  return panels;
}

Block Adi::solve(const BlockView& b, const Truncation& truncation) const {
  require(b.dims() == dims(), "the block does not match the operator");
  const Index steps = parameters_[0].size();
  Pair<std::vector<Matrix>> panels;
  parallel_for(2, flops(b.factors[0].size(), steps, 2 * kPassWork),
               [&](Index axis) { panels[axis] = sweep_axis(axis, b.factors[axis]); });
  std::vector<Block> terms;
  terms.reserve(steps + 1);
  for (Index k = 0; k < steps; ++k) {
    Block& term = terms.emplace_back();
    for (auto& own : panels) term.factors.push_back(std::move(own[k]));
    term.cores = (parameters_[0][k] + parameters_[1][k] - shift_) * b.cores;
  }
  if (coarse_) terms.push_back(coarse_->apply(b));
  return sketched_sum(terms, truncation, b.ranks()[0]);
}

}  // namespace kroneig::KRONEIG_FIELD
