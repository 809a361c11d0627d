#include "kroneig/counting/counting.hpp"

#include <algorithm>
#include <cmath>

#include "kroneig/dense/products.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

// Up to this size a dense solve is as fast as inverse iteration, and it resolves every cluster.
constexpr Index kShortAxis = 48;
// Far more than any caller takes, and little enough that no product of sizes overflows.
constexpr Index kMostCells = Index{1} << 26;

Eigenpairs lowest_modes(const AxisPencil& pencil, const RealVector& levels, std::uint64_t seed) {
  const Index size = pencil.h().size();
  Index count = levels.size();
  if (size > std::max(kShortAxis, 2 * count)) return pencil.modes_at(levels, seed);
  const Eigenpairs all = eigh(pencil.h().to_dense(), pencil.m().to_dense());
  count = std::min(count, all.values.size());
  return {all.values.head(count), all.vectors.leftCols(count)};
}

ProjectedModes project_axis(const ModeRequest& request, std::uint64_t seed) {
  const Factor& metric = request.pencil->m();
  ProjectedModes out{lowest_modes(*request.pencil, request.levels, seed), {}, {}};
  const Matrix& modes = out.pairs.vectors;
  const Index rank = modes.cols();
  const Index width = rank * (1 + length(request.factors));
  out.gram.setZero(width, width);
  out.residuals.setZero(rank);

  // A metric couples all rows. Without one, the images need never leave the cache.
  const bool plain = metric.kind() == Factor::Kind::identity;
  const Index height = plain ? std::min(kRowsInCache, metric.size()) : metric.size();
  Matrix storage(height, width + rank);
  for (Index begin = 0; begin < metric.size(); begin += height) {
    auto images = storage.topRows(std::min(height, metric.size() - begin));
    metric.apply_rows(modes, begin, images.leftCols(rank));
    for (Index f = 0; f < length(request.factors); ++f) {
      request.factors[f]->apply_rows(modes, begin, images.middleCols(rank * (f + 1), rank));
    }
    request.pencil->h().apply_rows(modes, begin, images.rightCols(rank));
    images.rightCols(rank) -= images.leftCols(rank) * out.pairs.values.asDiagonal();
    Matrix solved = images;
    if (!plain) request.pencil->solve_metric(solved);
    add_adjoint_product(out.gram, images.leftCols(width), solved.leftCols(width));
    for (Index i = 0; i < images.rows(); ++i) {
      out.residuals +=
          images.row(i).tail(rank).conjugate().cwiseProduct(solved.row(i).tail(rank)).real();
    }
    poll();
  }
  out.residuals = out.residuals.cwiseAbs().cwiseSqrt();
  return out;
}

Index square_side(Index entries) {
  const auto side = static_cast<Index>(std::lround(std::sqrt(static_cast<double>(entries))));
  require(side * side == entries, "each factor must be square");
  return side;
}

// Adds the least product of [low, high] with one interval of each axis from `axis` on.
void add_least_products(const std::vector<RealMatrix>& lows, const std::vector<RealMatrix>& highs,
                        Index term, std::size_t axis, double low, double high, double*& out) {
  const double* from = &lows[axis](term, 0);
  const double* to = &highs[axis](term, 0);
  const Index cells = lows[axis].cols();
  const auto least = [&](Index c) {
    return std::min(std::min(low * from[c], low * to[c]), std::min(high * from[c], high * to[c]));
  };
  if (axis + 1 == lows.size()) {
    for (Index c = 0; c < cells; ++c) out[c] += least(c);
    out += cells;
    return;
  }
  for (Index c = 0; c < cells; ++c) {
    const double most = std::max({low * from[c], low * to[c], high * from[c], high * to[c]});
    add_least_products(lows, highs, term, axis + 1, least(c), most, out);
  }
}

}  // namespace

std::vector<ProjectedModes> project_modes(const std::vector<ModeRequest>& axes,
                                          std::uint64_t seed) {
  double work = 0;
  for (const auto& [pencil, levels, factors] : axes) {
    require(pencil && levels.size() > 0, "each axis needs a pencil and some levels");
    for (const Factor::Pointer& factor : factors) require(factor != nullptr, "a factor is missing");
    work += pencil->work_for_modes(levels.size());
  }
  std::vector<ProjectedModes> out(axes.size());
  parallel_for(length(axes), work, [&](Index a) { out[a] = project_axis(axes[a], seed); });
  return out;
}

Matrix kronecker_block(const std::vector<Matrix>& stacks, const MultiIndices& chosen) {
  require(!stacks.empty() && chosen.cols() == length(stacks), "each axis needs a stack");
  const Index last = chosen.cols() - 1;
  const Index terms = stacks[0].rows();
  std::vector<Index> sides;
  std::vector<Matrix> by_entry;
  for (Index a = 0; a <= last; ++a) {
    sides.push_back(square_side(stacks[a].cols()));
    require(stacks[a].rows() == terms, "each term needs a factor on each axis");
    require((chosen.col(a).array() >= 0).all() && (chosen.col(a).array() < sides[a]).all(),
            "an index lies outside its axis");
    if (a < last) by_entry.emplace_back(stacks[a].transpose());
  }

  // Rows that share all but their last index form a run, and share the sum over the terms.
  std::vector<Index> starts;
  for (Index p = 0; p < chosen.rows(); ++p) {
    if (p == 0 || chosen.row(p).head(last) != chosen.row(p - 1).head(last)) starts.push_back(p);
  }
  const Index runs = length(starts);
  starts.push_back(chosen.rows());

  Matrix out(chosen.rows(), chosen.rows());
  parallel_for(runs, flops(chosen.rows(), runs * sides[last], terms), [&](Index run) {
    Matrix weights = Matrix::Ones(runs, terms);
    for (Index a = 0; a < last; ++a) {
      for (Index other = 0; other < runs; ++other) {
        const Index entry = chosen(starts[run], a) * sides[a] + chosen(starts[other], a);
        weights.row(other).array() *= by_entry[a].row(entry).array();
      }
    }
    for (Index p = starts[run]; p < starts[run + 1]; ++p) {
      const Matrix sums =
          product(weights, stacks[last].middleCols(chosen(p, last) * sides[last], sides[last]));
      for (Index other = 0; other < runs; ++other) {
        for (Index q = starts[other]; q < starts[other + 1]; ++q) {
          out(p, q) = sums(other, chosen(q, last));
        }
      }
    }
    poll();
  });
  return out;
}

RealVector cell_minima(const std::vector<RealMatrix>& lows, const std::vector<RealMatrix>& highs) {
  require(!lows.empty() && lows.size() == highs.size(), "each axis needs lows and highs");
  Index cells = 1;
  for (std::size_t a = 0; a < lows.size(); ++a) {
    require(lows[a].rows() == lows[0].rows() && highs[a].rows() == lows[0].rows() &&
                highs[a].cols() == lows[a].cols() && lows[a].cols() > 0,
            "the intervals do not match");
    require(lows[a].cols() <= kMostCells / cells, "there are too many cells");
    cells *= lows[a].cols();
  }
  RealVector out = RealVector::Zero(cells);
  for (Index term = 0; term < lows[0].rows(); ++term) {
    double* next = out.data();
    add_least_products(lows, highs, term, 0, 1, 1, next);
    poll();
  }
  return out;
}

}  // namespace kroneig::KRONEIG_FIELD
