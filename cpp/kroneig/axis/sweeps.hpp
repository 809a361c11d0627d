// Banded elimination is bound by latency, so each sweep carries many columns, each with its own
// shift. It does not pivot: the solvers use definite or complex shifts, or need only a direction.
#pragma once

#include "kroneig/dense/types.hpp"

namespace kroneig::KRONEIG_FIELD {

// A sweep takes this many real shifts for the price of one, which hides the latency of a division.
constexpr Index kShiftsInASweep = 16;
// A complex one takes two registers.
constexpr Index kLanes = kComplex ? kShiftsInASweep / 2 : kShiftsInASweep;

struct BandedPencil {
  Index size;
  Index width;
  bool periodic;
  bool is_standard;  // Whether M is the identity, of which one row is kept.
  double tiny;       // Added to each pivot; changes only one that is exactly zero.
  Matrix h;          // Entry (i, width + d) couples positions i and i + d.
  Matrix m;

  // Taking the unknowns alternately from both ends turns a ring into a band of twice the width.
  Index unknown(Index position) const {
    if (!periodic) return position;
    return position % 2 == 0 ? position / 2 : size - 1 - position / 2;
  }

  Index position(Index unknown) const {
    if (!periodic) return unknown;
    return 2 * unknown < size ? 2 * unknown : 2 * (size - 1 - unknown) + 1;
  }
};

// Overwrites column j with (H + shifts[j] M)^-1 times it.
void solve_by_sweeps(const BandedPencil& pencil, const Scalar* shifts, Span columns);

// The negative pivots of H + shifts[j] M, for at most kLanes shifts.
void count_negative_pivots(const BandedPencil& pencil, const Scalar* shifts, Index count,
                           Index* negative);

}  // namespace kroneig::KRONEIG_FIELD
