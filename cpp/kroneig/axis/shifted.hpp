// A Hermitian pencil (H, M) on one axis, solved at many shifts at once.
#pragma once

#include <cstdint>
#include <memory>

#include "kroneig/axis/factor.hpp"
#include "kroneig/dense/eigh.hpp"

namespace kroneig::KRONEIG_FIELD {

using Counts = Eigen::Matrix<Index, Eigen::Dynamic, 1>;

class ShiftedSolver {
 public:
  virtual ~ShiftedSolver() = default;
  // Overwrites column j with (H + shifts[j] M)^-1 times it.
  virtual void solve(Span columns, const Vector& shifts) const = 0;
  // How many eigenvalues lie below each value, by Sylvester's law of inertia.
  virtual Counts count_below(const RealVector& values) const = 0;
};

std::unique_ptr<ShiftedSolver> banded_solver(const Factor& h, const Factor& m);
std::unique_ptr<ShiftedSolver> sparse_solver(const Factor& h, const Factor& m);
std::unique_ptr<ShiftedSolver> dense_solver(const Factor& h, const Factor& m);

class AxisPencil {
 public:
  using Pointer = std::shared_ptr<AxisPencil>;

  AxisPencil(Factor::Pointer h, Factor::Pointer m);

  const Factor& h() const { return *h_; }
  const Factor& m() const { return *m_; }
  // Whether each distinct shift costs a factorisation, so that callers should share shifts.
  bool shifts_are_costly() const { return costly_; }

  void solve(Span columns, const Vector& shifts) const;
  // Overwrites the columns with M^-1 times them.
  void solve_metric(Span columns) const;
  Counts count_below(const RealVector& values) const { return solver_->count_below(values); }

  // Values that enclose the whole spectrum.
  Pair<double> bounds() const;
  // The lowest eigenvalues by bisection, to a small part of their gaps or else to rounding.
  RealVector levels(Index count, bool precise = false) const;
  // The lowest eigenpairs, M-orthonormal, to a few digits. Bisection misses none.
  Eigenpairs modes(Index count, std::uint64_t seed) const { return modes_at(levels(count), seed); }
  Eigenpairs modes_at(const RealVector& found, std::uint64_t seed) const;
  double work_for_modes(Index count) const {
    constexpr Index kWorkPerEntry = 500;  // Some twenty sweeps.
    return flops(h_->size(), count, kWorkPerEntry);
  }

 private:
  // The size of the entries whose rounding limits the accuracy of the low levels.
  double level_scale() const;

  Factor::Pointer h_;
  Factor::Pointer m_;
  bool costly_ = false;
  std::unique_ptr<ShiftedSolver> solver_;
};

}  // namespace kroneig::KRONEIG_FIELD
