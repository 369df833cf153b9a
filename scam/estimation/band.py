"""Symmetric matrices that are block tridiagonal, in time and memory linear in their blocks.

A wider band is one of larger blocks, and a dense matrix is a single block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack


@dataclass(frozen=True)
class Factor:
    """The Cholesky factor L of a matrix L L' whose blocks have ``block`` rows.

    Row j of ``columns`` is column j of L from the diagonal down, as far as the band reaches.
    There are rows for a whole number of blocks.
    """

    columns: np.ndarray
    block: int
    size: int

    @property
    def half_log_det(self) -> float:
        return float(np.log(self.columns[:, 0]).sum())

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The inverse times ``right``, which is (size,) or (size, n)."""
        return lapack.dpbtrs(self.columns[: self.size].T, right, lower=True)[0]

    def scatter(self, noise: np.ndarray) -> np.ndarray:
        """Standard normal ``noise`` (size, n), given the inverse as its covariance."""
        return lapack.dtbtrs(self.columns[: self.size].T, noise, uplo="L", trans="T")[0]

    def as_chain(self) -> tuple[np.ndarray, np.ndarray]:
        """The A and R, each (blocks, block, block), of x_t = A_t x_(t+1) + R_t z_t.

        For standard normal z, x has the inverse as its covariance.
        """
        k, wide = self.block, np.zeros((len(self.columns), 2 * self.block))
        wide[:, : self.columns.shape[1]], (step, item) = self.columns, wide.strides
        shape, strides = (len(self.columns) // k, k, 2 * k), (k * step, step - item, item)
        upper = as_strided(wide, shape, strides, writeable=False)
        roots = np.empty((*shape[:2], k))
        for root, own in zip(roots, np.triu(upper[..., :k]), strict=True):
            root.T[:] = lapack.dtrtri(own.T, lower=True, overwrite_c=True)[0]
        return -roots @ upper[..., k:], roots

    @cached_property
    def inverse(self) -> np.ndarray:
        """The inverse's blocks on the diagonal and just above it, (2, blocks, block, block).

        This is the recursion of Takahashi, Fagan and Chen (1973).
        """
        links, roots = self.as_chain()
        found = np.zeros((2, *roots.shape))
        own, above = found
        np.matmul(roots, roots.transpose(0, 2, 1), out=own)
        later = own[-1]
        for link, here, between in zip(links[-2::-1], own[-2::-1], above[-2::-1], strict=True):
            here += np.dot(np.dot(link, later, out=between), link.T)
            later = here
        return found

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Entries of the inverse, which must lie in one block or in neighbouring ones."""
        return self.inverse.take(_inverse_positions(rows, columns, self.block, len(self.columns)))


def _inverse_positions(rows: np.ndarray, columns: np.ndarray, k: int, padded: int) -> np.ndarray:
    first, second = np.minimum(rows, columns), np.maximum(rows, columns)
    return (second // k - first // k) * padded * k + first * k + second % k


class Pattern:
    """Where the entries of an array of second derivatives lie in the matrix.

    The matrix is the symmetric part of the sum of each entry, times its count, at its row and
    column. The rows that are not ``live`` are those of the identity.
    """

    def __init__(
        self, rows: np.ndarray, columns: np.ndarray, counts: np.ndarray, block: int, size: int
    ) -> None:
        rows, columns, counts = np.broadcast_arrays(rows, columns, counts)
        self.rows, self.columns, self.block, self.size = rows, columns, block, size
        self._padded = -(-size // block) * block
        self._width = int((below := np.abs(rows - columns)).max()) + 1
        self._to_band = (np.minimum(rows, columns) * self._width + below).ravel()
        self._to_inverse = _inverse_positions(rows, columns, block, self._padded)
        self._counts = counts
        self.restrict(np.ones(size, bool))

    def restrict(self, live: np.ndarray) -> "Pattern":
        """Keep only the rows and columns that are ``live``, and return this pattern."""
        counts = self._counts * (live[self.rows] & live[self.columns])
        self._shares = (counts * np.where(self.rows == self.columns, 1.0, 0.5)).ravel()
        self._halves = counts / 2
        self._idle = 1.0 - np.pad(live, (0, self._padded - self.size))
        return self

    def band(self, entries: np.ndarray) -> np.ndarray:
        """The matrix's lower band, laid out as ``Factor.columns`` is."""
        cells = self._padded * self._width
        band = np.bincount(self._to_band, entries.ravel() * self._shares, cells)
        band = band.reshape(self._padded, -1)
        band[:, 0] += self._idle
        return band

    def factor(self, entries: np.ndarray, damping: float = 0.0) -> Factor | None:
        """That of the matrix with ``damping`` on its diagonal; None unless positive definite."""
        band = self.band(entries)
        if damping:
            band[:, 0] += damping
        columns, failed = lapack.dpbtrf(band.T, lower=True, overwrite_ab=True)
        if failed or not np.isfinite(columns[0]).all():
            return None
        return Factor(columns.T, self.block, self.size)

    def log_det_slopes(self, factor: Factor) -> np.ndarray:
        """The derivative of half the log determinant by each entry: tr(H^-1 dH) / 2."""
        return factor.inverse.take(self._to_inverse) * self._halves


def dense_pattern(size: int) -> Pattern:
    """That of a whole Hessian, (size, size)."""
    every = np.arange(size)
    return Pattern(every[:, None], every[None], np.ones(()), size, size)


def sparse_pattern(columns: np.ndarray, block: int) -> Pattern:
    """That of (passes, size): each row's entry in the column named, or nothing where that is -1.

    Every entry must lie within a ``block`` or between neighbouring ones.
    """
    rows, found = np.arange(columns.shape[1])[None], columns >= 0
    return Pattern(rows, np.where(found, columns, rows), found * 1.0, block, columns.shape[1])
