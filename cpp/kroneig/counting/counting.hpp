// The parts of the counting bound that grow with the axes or with its order. They take any number
// of axes.
#pragma once

#include <cstdint>

#include "kroneig/axis/shifted.hpp"

namespace kroneig::KRONEIG_FIELD {

using MultiIndices = Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct ModeRequest {
  AxisPencil::Pointer pencil;
  RealVector levels;  // The lowest, from bisection.
  std::vector<Factor::Pointer> factors;
};

// The lowest Ritz pairs of a pencil (H, N). Lengths and inner products are those of N^-1.
struct ProjectedModes {
  Eigenpairs pairs;
  RealVector residuals;
  Matrix gram;  // Of the images [N U, F_1 U, F_2 U, ...], so its first rows hold each U^H F U.
};

// Equal pencils get the same modes, as identical particles need.
std::vector<ProjectedModes> project_modes(const std::vector<ModeRequest>& axes, std::uint64_t seed);

// Chosen rows and columns of a sum of Kronecker products. Row t of stacks[a] holds the square
// factor of term t on axis a. Rows of `chosen` that differ in their last index alone are cheapest
// side by side.
Matrix kronecker_block(const std::vector<Matrix>& stacks, const MultiIndices& chosen);

// A lower bound of a sum of products on each cell of a grid, by interval arithmetic. Entry (t, c)
// of lows[a] and highs[a] encloses the factor of term t on cell c of axis a. Row-major order.
RealVector cell_minima(const std::vector<RealMatrix>& lows, const std::vector<RealMatrix>& highs);

}  // namespace kroneig::KRONEIG_FIELD
