// The lower envelope of a separated potential.
#pragma once

#include "kroneig/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// Entry i is the least over j of row i of `left` times row j of `right`.
RealVector row_minima(const RealMatrix& left, const RealMatrix& right);

}  // namespace kroneig::KRONEIG_FIELD
