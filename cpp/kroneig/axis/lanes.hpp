// One number for each column of a sweep, in the registers.
#pragma once

#include "kroneig/axis/sweeps.hpp"

namespace kroneig::KRONEIG_FIELD {

using RealLanes = Eigen::Array<double, kLanes, 1, Eigen::DontAlign>;

#if KRONEIG_COMPLEX

// With the parts apart, a product needs no shuffles, and a reciprocal half the divisions.
struct Lanes {
  RealLanes re;
  RealLanes im;
};

EIGEN_ALWAYS_INLINE Lanes operator*(const Lanes& a, const Lanes& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

EIGEN_ALWAYS_INLINE Lanes operator*(Scalar a, const Lanes& b) {
  return {a.real() * b.re - a.imag() * b.im, a.real() * b.im + a.imag() * b.re};
}

EIGEN_ALWAYS_INLINE Lanes operator+(const Lanes& a, Scalar b) {
  return {a.re + b.real(), a.im + b.imag()};
}

EIGEN_ALWAYS_INLINE Lanes operator+(const Lanes& a, double b) { return {a.re + b, a.im}; }

EIGEN_ALWAYS_INLINE void operator-=(Lanes& a, const Lanes& b) {
  a.re -= b.re;
  a.im -= b.im;
}

EIGEN_ALWAYS_INLINE Lanes reciprocal(const Lanes& x) {
  const RealLanes scale = (x.re * x.re + x.im * x.im).inverse();
  return {x.re * scale, -x.im * scale};
}

EIGEN_ALWAYS_INLINE Lanes lanes_of(Scalar x) {
  return {RealLanes::Constant(x.real()), RealLanes::Constant(x.imag())};
}

inline double real_part(const Lanes& x, Index lane) { return x.re[lane]; }

EIGEN_ALWAYS_INLINE Lanes load_lanes(const Scalar* from) {
  const auto* parts = reinterpret_cast<const double*>(from);
  Lanes out;
  for (Index lane = 0; lane < kLanes; ++lane) {
    out.re[lane] = parts[2 * lane];
    out.im[lane] = parts[2 * lane + 1];
  }
  return out;
}

EIGEN_ALWAYS_INLINE void store_lanes(const Lanes& x, Scalar* to) {
  auto* parts = reinterpret_cast<double*>(to);
#pragma omp simd
  for (Index lane = 0; lane < kLanes; ++lane) {
    parts[2 * lane] = x.re[lane];
    parts[2 * lane + 1] = x.im[lane];
  }
}

#else

using Lanes = RealLanes;

inline Lanes lanes_of(Scalar x) { return Lanes::Constant(x); }
inline Lanes reciprocal(const Lanes& x) { return x.inverse(); }
inline double real_part(const Lanes& x, Index lane) { return x[lane]; }
inline Lanes load_lanes(const Scalar* from) { return Lanes::Map(from); }
inline void store_lanes(const Lanes& x, Scalar* to) { Lanes::Map(to) = x; }

#endif

}  // namespace kroneig::KRONEIG_FIELD
