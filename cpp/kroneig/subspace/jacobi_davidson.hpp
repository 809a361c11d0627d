// Many lowest eigenpairs of a projected pencil, by block Jacobi-Davidson (Sleijpen and van der
// Vorst). With many pairs, Rayleigh-Ritz costs far more than an image, so it pays to solve for each
// correction by several steps of conjugate gradients.
#pragma once

#include "kroneig/subspace/projected.hpp"

namespace kroneig::KRONEIG_FIELD {

// Like `davidson`. Its steps are counted as those of that method at about the same cost.
RitzPairs jacobi_davidson(const Projected& pencil, const View& start, const RealVector& tolerances,
                          Index max_steps);

}  // namespace kroneig::KRONEIG_FIELD
