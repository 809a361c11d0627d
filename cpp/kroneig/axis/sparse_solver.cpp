// A sparse factorisation for each distinct shift; the recent ones are kept.
#include <Eigen/SparseCholesky>
#include <deque>
#include <functional>
#include <mutex>

#include "kroneig/axis/shifted.hpp"
#include "kroneig/axis/sparse_lu.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using ColumnSparse = Eigen::SparseMatrix<Scalar>;
using Ldlt = Eigen::SimplicialLDLT<ColumnSparse>;
using Inverse = std::function<Vector(const Vector&)>;

// Null if a pivot is exactly zero.
std::shared_ptr<Ldlt> ldlt_of(const ColumnSparse& matrix) {
  auto factors = std::make_shared<Ldlt>(matrix);
  return factors->info() == Eigen::Success ? factors : nullptr;
}

// The largest term on the diagonal of L |D| L^H, which sets the backward error.
double element_growth(const Ldlt& factors) {
  const ColumnSparse& lower = factors.matrixL().nestedExpression();
  const Vector pivots = factors.vectorD();
  double largest = 0;
  for (Index j = 0; j < lower.cols(); ++j) {
    for (ColumnSparse::InnerIterator entry(lower, j); entry; ++entry) {
      largest = std::max(largest, abs2(entry.value()) * std::abs(real(pivots[j])));
    }
  }
  return largest;
}

class SparseSolver : public ShiftedSolver {
 public:
  SparseSolver(const Factor& h, const Factor& m)
      : h_(h.to_sparse()), m_(m.to_sparse()), h_norm_(h.norm()), m_norm_(m.norm()) {}

  void solve(Span columns, const Vector& shifts) const override {
    std::vector<bool> done(shifts.size());
    for (Index first = 0; first < shifts.size(); ++first) {
      if (done[first]) continue;
      const Inverse solve_one = inverse(shifts[first]);
      for (Index j = first; j < shifts.size(); ++j) {
        if (shifts[j] != shifts[first]) continue;
        columns.col(j) = solve_one(columns.col(j));
        done[j] = true;
        poll();
      }
    }
  }

  Counts count_below(const RealVector& values) const override {
    constexpr Index kWorkPerEntry = 100;  // A guess at the fill.
    Counts counts(values.size());
    parallel_for(values.size(), flops(values.size(), h_.nonZeros(), kWorkPerEntry), [&](Index p) {
      counts[p] = (factorise(-values[p], ldlt_of)->vectorD().real().array() < 0).count();
    });
    return counts;
  }

 private:
  // A pivot that is exactly zero goes away when the shift moves by a rounding error.
  template <class Attempt>
  std::invoke_result_t<Attempt, ColumnSparse> factorise(Scalar shift, Attempt attempt) const {
    constexpr double kFirstNudge = 4 * kEpsilon;
    constexpr double kNudgeGrowth = 8;
    constexpr int kAttempts = 8;  // The last shift is off by 1e-10 of the norm.
    double nudge = kFirstNudge * std::max(h_norm_ / m_norm_, kLeastScale);
    for (int i = 0; i < kAttempts; ++i, shift += nudge, nudge *= kNudgeGrowth) {
      poll();
      if (auto factors = attempt(ColumnSparse(h_ + shift * m_))) return factors;
    }
    throw std::runtime_error("a shifted sparse factor is singular");
  }

  // LDL^H is several times faster, but does not pivot, so an indefinite matrix can make it
  // unstable.
  Inverse new_inverse(Scalar shift) const {
    constexpr double kMostGrowth = 1e4;  // Leaves twelve digits.
    const double allowed = kMostGrowth * (h_norm_ + std::abs(shift) * m_norm_);
    return factorise(shift, [&](const ColumnSparse& matrix) -> Inverse {
      const auto factors = std::imag(shift) == 0 ? ldlt_of(matrix) : nullptr;
      if (factors && element_growth(*factors) <= allowed) {
        return [factors](const Vector& b) -> Vector { return factors->solve(b); };
      }
#if KRONEIG_COMPLEX
      return sparse_lu(matrix);
#else
      const ComplexInverse lu = sparse_lu(matrix.cast<std::complex<double>>());
      if (!lu) return nullptr;
      return [lu](const Vector& b) -> Vector { return lu(b.cast<std::complex<double>>()).real(); };
#endif
    });
  }

  Inverse inverse(Scalar shift) const {
    constexpr std::size_t kKept = 32;  // Enough for a cycle of ADI.
    const std::lock_guard<std::mutex> lock(mutex_);
    for (const auto& [known, solver] : recent_) {
      if (known == shift) return solver;
    }
    if (recent_.size() == kKept) recent_.pop_front();
    return recent_.emplace_back(shift, new_inverse(shift)).second;
  }

  ColumnSparse h_;
  ColumnSparse m_;
  double h_norm_;
  double m_norm_;
  mutable std::mutex mutex_;
  mutable std::deque<std::pair<Scalar, Inverse>> recent_;
};

}  // namespace

std::unique_ptr<ShiftedSolver> sparse_solver(const Factor& h, const Factor& m) {
  return std::make_unique<SparseSolver>(h, m);
}

}  // namespace kroneig::KRONEIG_FIELD
