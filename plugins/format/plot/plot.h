/* Pictures, drawn by gnuplot from a script that holds its own data. */
#ifndef PLOT_H
#define PLOT_H

#include <kryla/plugin.h>

#include <stdio.h>

enum { MOST_POINTS = 4000, PIXELS = 400 };

/* Prints `before`, then the text as a string in which gnuplot interprets nothing, then `after`. */
void print_label(FILE *script, const char *before, const char *text, const char *after);

void draw_curves(FILE *script, const KrylaPlot *plot);
void draw_pattern(FILE *script, const KrylaCsr *A);
void draw_discs(FILE *script, const KrylaCsr *A);
/* With NULL values, the edges. */
void draw_mesh(FILE *script, const KrylaMesh *mesh, const double *values);
void draw_field(FILE *script, const KrylaField *field);
void draw_vectors(FILE *script, const KrylaContents *contents);

#endif
