// One step of growth: the residuals, solved along each axis, give that axis its new directions.
#pragma once

#include "kroneig/subspace/projected.hpp"

namespace kroneig::KRONEIG_FIELD {

struct Growth {
  PerAxis<AxisPencil::Pointer> solvers;  // A mean field of each axis,
  PerAxis<double> bottoms;               // and its lowest eigenvalue.
  RealVector values;                     // The point of the spectrum that each residual belongs to.
  double margin;                         // How far the shifts stay below the bottoms.
  Shape most;                            // Limits on the new directions.
  Shape most_fibres;                     // Limits on the shifted solves.
  double relative;                       // Weaker directions than this are not worth their cost.
  bool sketch_outside;                   // Also look at what lies outside several bases at once.
  std::uint64_t seed;
};

// Returns the length of the corrections that lay outside the bases.
double grow(Subspace& subspace, const Projected& projected, const Residuals& residuals,
            const Growth& growth);

}  // namespace kroneig::KRONEIG_FIELD
