"""Writes the reference values of the bivariate normal tests, by 30-digit quadrature with mpmath.

Usage: python3 tools/make-bivariate-normal.py > src/rust/src/numeric/bivariate_normal.csv
"""
import random

import mpmath as mp

mp.mp.dps = 30


def ln_cdf(h, k, rho):
    """Integrates density(x) * P(Y < k | x) up to h, in pieces that shrink towards the peak and the step."""
    h, k, rho = mp.mpf(h), mp.mpf(k), mp.mpf(rho)
    spread = mp.sqrt(1 - rho**2)

    def ln_integrand(x):
        return mp.log(mp.npdf(x) * mp.ncdf((k - rho * x) / spread))

    low, high = mp.mpf(-100), h
    for _ in range(40):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (left, high) if ln_integrand(left) < ln_integrand(right) else (low, right)
    top = ln_integrand(high)
    offsets = [sign * mp.mpf(4) ** power for sign in (-1, 1) for power in range(-8, 3)]
    cuts = [high + offset for offset in offsets] + [k / rho + spread * j for j in (-8, -2, 0, 2, 8)]
    cuts = sorted({cut for cut in cuts if high - 16 <= cut < h} | {h})
    return top + mp.log(mp.quad(lambda x: mp.exp(ln_integrand(x) - top), cuts, method="gauss-legendre"))


random.seed(1)
cases = [(-3, -3, -0.9), (0, 0, 0.99), (0, -1, -0.97), (0, 2, 0.97), (-3, 3, -0.9999), (-45, -45, 0.5)]
for rho in (-0.9999, -0.99, -0.94, -0.7, -0.4, -0.05, 0.2, 0.6, 0.9, 0.97, 0.9999):
    for size in (1, 2.5, 5, 12, 45):
        cases += [(round(random.uniform(-size, size / 2), 2), round(random.uniform(-size, size), 2), rho) for _ in range(6)]
print("h,k,rho,ln_cdf")
for case in cases:
    print(*case, mp.nstr(ln_cdf(*case), 17), sep=",")
