// A sparse factorisation for each distinct shift; the recent ones are kept.
#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>
#include <deque>
#include <functional>
#include <mutex>

#include "kroneig/axis/shifted.hpp"

namespace kroneig::KRONEIG_FIELD {
namespace {

using ColumnSparse = Eigen::SparseMatrix<Scalar>;
using Columns = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
using Ldlt = Eigen::SimplicialLDLT<ColumnSparse>;
using Inverse = std::function<Columns(const Columns&)>;

class SparseSolver : public ShiftedSolver {
 public:
  SparseSolver(const Factor& h, const Factor& m)
      : h_(h.to_sparse()),
        m_(m.to_sparse()),
        nudge_(4 * kEpsilon * std::max(h.norm() / m.norm(), 1e-100)) {}

  void solve(Span columns, const Vector& shifts) const override {
    std::vector<bool> done(shifts.size());
    for (Index first = 0; first < shifts.size(); ++first) {
      if (done[first]) continue;
      std::vector<Index> group;
      for (Index j = first; j < shifts.size(); ++j) {
        if (shifts[j] != shifts[first]) continue;
        group.push_back(j);
        done[j] = true;
      }
      columns(Eigen::all, group) = inverse(shifts[first])(columns(Eigen::all, group));
    }
  }

  Counts count_below(const RealVector& values) const override {
    Counts counts(values.size());
    parallel_for(values.size(), flops(values.size(), h_.nonZeros(), 100), [&](Index p) {
      counts[p] = (factorise<Ldlt>(-values[p])->vectorD().real().array() < 0).count();
    });
    return counts;
  }

 private:
  template <class Decomposition>
  std::shared_ptr<Decomposition> factorise(Scalar shift) const {
    double nudge = nudge_;
    // A pivot that is exactly zero goes away when the shift moves by a rounding error.
    for (int attempt = 0; attempt < 8; ++attempt, shift += nudge, nudge *= 8) {
      poll();
      auto decomposition = std::make_shared<Decomposition>(ColumnSparse(h_ + shift * m_));
      if (decomposition->info() == Eigen::Success) return decomposition;
    }
    throw std::runtime_error("a shifted sparse factor is singular");
  }

  template <class Decomposition>
  Inverse make_inverse(Scalar shift) const {
    return [factors = factorise<Decomposition>(shift)](const Columns& b) -> Columns {
      return factors->solve(b);
    };
  }

  Inverse inverse(Scalar shift) const {
    constexpr std::size_t kKept = 32;
    const std::lock_guard<std::mutex> lock(mutex_);
    for (const auto& [known, solver] : recent_) {
      if (known == shift) return solver;
    }
    if (recent_.size() == kKept) recent_.pop_front();
    return recent_.emplace_back(shift, new_inverse(shift)).second;
  }

  Inverse new_inverse(Scalar shift) const {
#if KRONEIG_COMPLEX
    if (shift.imag() != 0) return make_inverse<Eigen::SparseLU<ColumnSparse>>(shift);
#endif
    return make_inverse<Ldlt>(shift);
  }

  ColumnSparse h_;
  ColumnSparse m_;
  double nudge_;
  mutable std::mutex mutex_;
  mutable std::deque<std::pair<Scalar, Inverse>> recent_;
};

}  // namespace

std::unique_ptr<ShiftedSolver> sparse_solver(const Factor& h, const Factor& m) {
  return std::make_unique<SparseSolver>(h, m);
}

}  // namespace kroneig::KRONEIG_FIELD
