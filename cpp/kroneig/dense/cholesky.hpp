// Orthonormalisation by the Cholesky factor of a Gram matrix.
#pragma once

#include "kroneig/dense/eigh.hpp"

namespace kroneig::KRONEIG_FIELD {

// Like `orthonormaliser`, but in no particular order, which is far cheaper if all directions stay.
Matrix any_orthonormaliser(const View& gram, double relative, double absolute = 0,
                           Index most = kUnlimited);

}  // namespace kroneig::KRONEIG_FIELD
