// Factored ADI (Benner, Li and Truhar) for Hx (x) My + Mx (x) Hy - shift Mx (x) My.
#pragma once

#include <optional>

#include "kroneig/axis/shifted.hpp"
#include "kroneig/kronecker/lowrank.hpp"

namespace kroneig::KRONEIG_FIELD {

// A term added to ADI's result on the products of a few modes of each axis. In their coordinates
// it is diag(weights) + the sum of gains[i] v v^H over the rows v of `vectors`.
struct CoarseCorrection {
  Pair<Matrix> modes;
  Vector weights;
  Matrix vectors;
  Vector gains;

  Block apply(const BlockView& b) const;
};

class Adi {
 public:
  using Pointer = std::shared_ptr<Adi>;

  // Step k removes the error from the modes whose level on an axis is parameters[axis][k].
  Adi(Pair<AxisPencil::Pointer> pencils, Pair<RealVector> parameters, Scalar shift,
      std::optional<CoarseCorrection> coarse = std::nullopt);

  Shape dims() const { return {pencils_[0]->h().size(), pencils_[1]->h().size()}; }
  // An approximate solution for each vector of b, with orthonormal factors.
  Block solve(const BlockView& b, const Truncation& truncation) const;

 private:
  std::vector<Matrix> sweep_axis(Index axis, const View& factor) const;

  Pair<AxisPencil::Pointer> pencils_;
  Pair<RealVector> parameters_;
  Scalar shift_;
  std::optional<CoarseCorrection> coarse_;
};

}  // namespace kroneig::KRONEIG_FIELD
