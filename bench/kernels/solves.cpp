// Shifted solves: along one axis, by ADI and by BiCGstab.
#include <cmath>

#include "kroneig/sylvester/sylvester.hpp"
#include "quadratic.hpp"

#if KRONEIG_COMPLEX
#define KRONEIG_GTSV zgtsv_
#else
#define KRONEIG_GTSV dgtsv_
#endif

namespace kroneig::KRONEIG_FIELD {

extern "C" void KRONEIG_GTSV(const int*, const int*, Scalar*, Scalar*, Scalar*, Scalar*, const int*,
                             int*);

namespace {

constexpr Index kAdiSteps = 8;
const Scalar kShift = kComplex ? std::sqrt(Scalar(-1)) : Scalar(-1);

AxisPencil::Pointer axis_pencil() {
  return std::make_shared<AxisPencil>(oscillator(), Factor::identity(kPoints));
}

// Geometric shifts cost the same as the optimal ones.
Adi::Pointer make_adi(Index steps = kAdiSteps) {
  const auto pencil = axis_pencil();
  const RealVector zeros =
      RealVector::LinSpaced(steps, std::log(4.0), std::log(pencil->h().norm() / 2)).array().exp();
  return std::make_shared<Adi>(Pair<AxisPencil::Pointer>{pencil, pencil},
                               Pair<RealVector>{zeros, zeros}, kShift);
}

void solve_by_lapack(const Matrix& bands, const Vector& shifts, Matrix rows) {
  const int size = kPoints;
  const int one = 1;
  const Matrix given = bands.transpose();
  Matrix own = given;
  for (Index j = 0; j < shifts.size(); ++j) {
    own = given;
    own.row(1).array() += shifts[j];
    int status = 0;
    KRONEIG_GTSV(&size, &one, &own(0, 1), &own(1, 0), &own(2, 0), &rows(j, 0), &size, &status);
    require(status == 0, "LAPACK has failed");
  }
}

// The argument is the number of columns, each with its own shift. They are copied, then solved.
void sweeps(benchmark::State& state) {
  const auto pencil = axis_pencil();
  const Matrix given = random_matrix(kPoints, state.range(0), 1);
  const Vector shifts = RealVector::LinSpaced(given.cols(), 1, 1e3).cast<Scalar>().array() - kShift;
  const Matrix bands = pencil->h().to_bands();
  const Matrix rows = given.transpose();
  const double lapack = bench::seconds_for([&] { solve_by_lapack(bands, shifts, rows); });
  Matrix columns = given;
  bench::measure(state, {0, 2 * bytes(given.size()), lapack}, [&] {
    columns = given;
    pencil->solve(columns, shifts);
    return columns(0, 0);
  });
}

// The argument is the rank of six vectors. The bytes are those of the panels that ADI makes.
void adi(benchmark::State& state) {
  const auto solver = make_adi();
  const Block b = random_block(state.range(0), 6);
  bench::measure(state, {0, 2 * kAdiSteps * bytes(b.factors[0].size())},
                 [&] { return solver->solve(b, {1e-2, 0, kUnlimited, true}); });
}

// A whole solve for a random right-hand side of rank one. The argument is the digits wanted.
void bicgstab(benchmark::State& state) {
  const SylvesterEquation equation{quadratic(), kShift};
  const auto opening = make_adi(5 * state.range(0));
  const auto preconditioner = make_adi();
  const Block b = random_block(1, 1);
  const double target = std::pow(10.0, -state.range(0)) * Expansion(b).norms()[0];
  bench::measure(state, {}, [&] {
    SylvesterIteration iteration(equation, b, target);
    iteration.adi_step(*opening);
    int steps = 1;
    for (; iteration.best_residual() > target; ++steps) {
      require(steps < 50, "BiCGstab does not converge");
      iteration.bicgstab_step(*preconditioner);
    }
    state.counters["steps"] = steps;
    state.counters["rank"] = static_cast<double>(iteration.best().factors[0].cols());
    return steps;
  });
}

BENCHMARK(sweeps)->Name(in_field("sweeps"))->Arg(16)->Arg(96);
BENCHMARK(adi)->Name(in_field("adi"))->Arg(16);
BENCHMARK(bicgstab)->Name(in_field("bicgstab"))->Arg(6)->Arg(10);

}  // namespace
}  // namespace kroneig::KRONEIG_FIELD
