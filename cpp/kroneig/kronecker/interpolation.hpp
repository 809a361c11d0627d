// A Tucker potential times a block lies, along each axis, in the span of the products of its fibres
// with the block's factor. That span is small, so a few points an axis determine it, and the
// potential is needed only on their subgrid.
#pragma once

#include "kroneig/kronecker/grid_term.hpp"
#include "kroneig/kronecker/lowrank.hpp"

namespace kroneig::KRONEIG_FIELD {

// About the error to which a potential is compressed. Each further digit doubles the work.
constexpr double kExactInterpolation = 1e-11;

// A table that acts like the term on the vectors of the block, to a relative `error`. On the rest
// of the span of its factors the error is that over `rest_weight`. A table is returned as it is.
GridTerm::Pointer interpolated(const GridTerm::Pointer& term, const BlockView& block,
                               double error = kExactInterpolation, double rest_weight = 0);

}  // namespace kroneig::KRONEIG_FIELD
