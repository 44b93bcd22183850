/* The product of one window, for the type Real of the file that includes this. */
#ifndef COMMON_SELL_PRODUCT_H
#define COMMON_SELL_PRODUCT_H

#include "common/sell.h"

#define EACH_LANE(lane) _Pragma("omp simd") for (int lane = 0; lane < SLICE; lane++)

KRYLA_INLINE void fetch_values(const Real *values) {
  for (size_t line = 0; line < SLICE * sizeof(Real); line += 64)
    kryla_read_ahead((const char *)values + line);
}

#define GATHER_SLICES(Index)                                                                       \
  do {                                                                                             \
    const Index *columns = (const Index *)indices;                                                 \
    for (int slice = 0; slice < WINDOW / SLICE; slice++) {                                         \
      Real sums[SLICE] = {0};                                                                      \
      for (int k = 0; k < window->widths[slice]; k++, values += SLICE, columns += SLICE) {         \
        fetch_values(values);                                                                      \
        kryla_read_ahead(columns);                                                                 \
        EACH_LANE(lane) sums[lane] += values[lane] * x[(int32_t)columns[lane]];                    \
      }                                                                                            \
      for (int lane = 0; lane < SLICE; lane++)                                                     \
        out[window->rows[slice * SLICE + lane]] = sums[lane];                                      \
    }                                                                                              \
  } while (0)

/* Writes all WINDOW entries of `out`. */
KRYLA_INLINE void window_product(const Sell *sell, int64_t w, const Real *restrict x,
                                 Real *restrict out) {
  const Window *window = &sell->windows[w];
  const Real *values = (const Real *)sell->values + window->first_value;
  const char *indices = sell->indices + window->first_index;
  x += window->base;
  if (window->form == NEAR) GATHER_SLICES(uint16_t);
  if (window->form == FAR) GATHER_SLICES(int32_t);
  for (int first = 0; window->form == BANDED && first < WINDOW; first += SLICE) {
    Real sums[SLICE] = {0};
    for (int k = 0; k < window->widths[0]; k++, values += SLICE) {
      const Real *band = x + first + ((const int32_t *)indices)[k];
      fetch_values(values);
      EACH_LANE(lane) sums[lane] += values[lane] * band[lane];
    }
    EACH_LANE(lane) out[first + lane] = sums[lane];
  }
}

#endif
