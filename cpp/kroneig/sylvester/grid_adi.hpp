// Peaceman and Rachford's ADI on full grids, for vectors that are not of low rank.
#pragma once

#include "kroneig/axis/shifted.hpp"

namespace kroneig::KRONEIG_FIELD {

// Approximates the inverse of (Hx - floor_x Mx) (x) My + Mx (x) (Hy - floor_y My) on the grids in
// the rows, by one double step for each of the positive shifts.
Matrix grid_adi(const Pair<AxisPencil::Pointer>& pencils, Pair<double> floors,
                const RealVector& shifts, const View& grids);

}  // namespace kroneig::KRONEIG_FIELD
