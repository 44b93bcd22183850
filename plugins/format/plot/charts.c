/* Curves, and pictures of matrices. */
#include "plot.h"

#include <math.h>

enum { MOST_MARKED = 40, MOST_DISCS = 2000 };

static bool is_drawn(double value, bool logarithmic) {
  return isfinite(value) && (!logarithmic || value > 0);
}

void draw_curves(FILE *script, const KrylaPlot *plot) {
  static const char *const colours[] = {"0072b2", "d55e00", "009e73", "cc79a7",
                                        "e69f00", "56b4e9", "000000", "8c564b"};
  print_label(script, "set xlabel ", plot->x_label, "\n");
  print_label(script, "set ylabel ", plot->y_label,
              "\nset grid lc 'gray85'\nset key outside below height 1 width 2\n");
  if (plot->log_x) fputs("set logscale x\n", script);
  if (plot->log_y) fputs("set logscale y\nset format y '%g'\n", script);
  if (plot->same_scale) fputs("set size ratio -1\n", script);
  for (int64_t c = 0; c < plot->curve_count; c++) {
    const KrylaCurve *curve = &plot->curves[c];
    fprintf(script, "$curve%lld << END\n", (long long)c);
    for (int64_t i = 0; i < curve->count; i++)
      if ((i % (curve->count / MOST_POINTS + 1) == 0 || i == curve->count - 1) &&
          is_drawn(curve->x[i], plot->log_x) && is_drawn(curve->y[i], plot->log_y))
        fprintf(script, "%.9g %.9g\n", curve->x[i], curve->y[i]);
    fputs("END\n", script);
  }
  for (int64_t c = 0, named = 0; c < plot->curve_count; c++) {
    const KrylaCurve *curve = &plot->curves[c];
    fprintf(script, "%s $curve%lld with ", c > 0 ? "," : "plot", (long long)c);
    if (curve->label)
      fprintf(script, "%s lw 2 dt %d lc '#%s'",
              curve->count <= MOST_MARKED ? "linespoints pt 7 ps 0.7" : "lines",
              (int)(named / 8 % 4) + 1, colours[named % 8]);
    print_label(script, curve->label ? " title " : "lines lc 'gray70' title ", curve->label, "");
    named += curve->label != NULL;
  }
  fputc('\n', script);
}

void draw_vectors(FILE *script, const KrylaContents *contents) {
  fputs("set xlabel 'row'\n$data << END\n", script);
  for (int64_t j = 0; j < contents->count; j++, fputc('\n', script))
    for (int64_t i = 0; i < contents->rows; i += contents->rows / MOST_POINTS + 1)
      fprintf(script, "%lld %.9g\n", (long long)i + 1, contents->vectors[j * contents->rows + i]);
  fputs("END\nplot $data with lines lw 2 notitle\n", script);
}

/* Rows and columns fall into square bins, each marked once. */
void draw_pattern(FILE *script, const KrylaCsr *A) {
  const int64_t side = A->rows > A->width ? A->rows : A->width, bin = side / PIXELS + 1;
  fprintf(script,
          "set size ratio -1\nset xrange [0.5:%lld.5]\nset yrange [%lld.5:0.5]\nset xlabel "
          "'column'\nset ylabel 'row'\n$data << END\n",
          (long long)A->width, (long long)A->rows);
  for (int64_t first = 0; first < A->rows; first += bin) {
    bool marked[PIXELS + 1] = {0};
    for (int64_t at = A->offsets[first];
         at < A->offsets[first + bin < A->rows ? first + bin : A->rows]; at++)
      marked[A->columns[at] / bin] |= A->values[at] != 0;
    for (int64_t j = 0; j <= PIXELS; j++)
      if (marked[j])
        fprintf(script, "%.1f %.1f\n", (double)(j * bin) + 0.5 * (double)(bin + 1),
                (double)first + 0.5 * (double)(bin + 1));
  }
  fprintf(script,
          "END\nplot $data using 1:2:(%g):(%g) with boxxyerror fs solid lc '#0072b2' notitle\n",
          0.45 * (double)bin, 0.45 * (double)bin);
}

/* Of many rows, an even sample, and those whose discs reach farthest. */
void draw_discs(FILE *script, const KrylaCsr *A) {
  double left = INFINITY, right = -INFINITY, widest = 0;
  fputs("set size ratio -1\nset xlabel 'real part'\nset ylabel 'imaginary part'\nset "
        "zeroaxis\n$data << END\n",
        script);
  for (int64_t i = 0; i < A->rows; i++) {
    double centre = 0, radius = 0;
    for (int64_t at = A->offsets[i]; at < A->offsets[i + 1]; at++)
      if (A->columns[at] == i)
        centre = A->values[at];
      else
        radius += fabs(A->values[at]);
    if (i % (A->rows / MOST_DISCS + 1) == 0 || centre - radius < left || centre + radius > right)
      fprintf(script, "%.9g %.9g\n", centre, radius);
    left = fmin(left, centre - radius);
    right = fmax(right, centre + radius);
    widest = fmax(widest, radius);
  }
  const double margin = right > left ? 0.05 * (right - left) : 1,
               height = fmax(widest + margin, 4 * margin);
  fprintf(script,
          "END\nplot [%.9g:%.9g][%.9g:%.9g] $data using 1:(0):2 with circles lc '#0072b2' notitle, "
          "$data using 1:(0) with points pt 7 ps 0.6 lc '#d55e00' notitle\n",
          left - margin, right + margin, -height, height);
}
