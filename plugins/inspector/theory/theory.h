/* What can be counted, proved or estimated about a matrix, and what follows for the methods. */
#ifndef THEORY_H
#define THEORY_H

#include <kryla/plugin.h>

typedef struct {
  const KrylaFact **facts;
  int count;
  bool estimating; /* marks the facts that are added */
  bool symmetric, has_diagonal;
  int diagonal_sign; /* 0 if mixed or with zeros */
  bool chained;      /* weakly dominant, and every row leads to a strictly dominant one */
  bool weakly_dominant, m_matrix;
} Theory;

void add_number(KrylaComponent *self, const char *key, const char *label, double number);
bool add_truth(KrylaComponent *self, const char *key, const char *label, bool truth);
void add_text(KrylaComponent *self, const char *key, const char *label, const char *text);

bool report_structure(KrylaComponent *self, const KrylaCsr *A);
bool report_spectrum(KrylaComponent *self);

#endif
