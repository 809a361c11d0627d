// Solves with the Cholesky factor of a Gram matrix, and orthonormalisation by it.
#pragma once

#include <optional>

#include "kroneig/dense/eigh.hpp"

namespace kroneig::KRONEIG_FIELD {

// L^-1 columns, where gram = L L^H; nothing if that is not definite. It is backward stable.
std::optional<Matrix> whitened(const View& gram, const View& columns);

// Like `orthonormaliser`, but in no particular order, which is far cheaper if all directions stay.
Matrix any_orthonormaliser(const View& gram, double relative, double absolute = 0,
                           Index most = kUnlimited);

}  // namespace kroneig::KRONEIG_FIELD
