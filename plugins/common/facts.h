/* A growing list of facts. */
#ifndef COMMON_FACTS_H
#define COMMON_FACTS_H

#include <kryla/plugin.h>

typedef struct {
  KrylaComponent *self;
  const KrylaFact **list;
  int count;
  bool estimating; /* marks the facts that are added */
} Facts;

static inline void add_fact(Facts *facts, KrylaFact fact) {
  KrylaFact *kept = KRYLA_NEW(facts->self, KrylaFact, 1);
  if (!kept || !kryla_reserve(facts->self, &facts->list, facts->count + 2, sizeof(void *))) return;
  fact.estimated = facts->estimating;
  *kept = fact;
  facts->list[facts->count++] = kept;
}

static inline void add_number(Facts *facts, const char *key, const char *label, double number) {
  add_fact(facts, (KrylaFact){key, label, KRYLA_FACT_NUMBER, .number = number});
}

static inline bool add_truth(Facts *facts, const char *key, const char *label, bool truth) {
  add_fact(facts, (KrylaFact){key, label, KRYLA_FACT_TRUTH, .number = truth});
  return truth;
}

static inline void add_text(Facts *facts, const char *key, const char *label, const char *text) {
  add_fact(facts, (KrylaFact){key, label, KRYLA_FACT_TEXT, .text = text});
}

#endif
