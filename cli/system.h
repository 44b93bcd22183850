/* The system that a command works on: from files, or from a discretizer. */
#ifndef CLI_SYSTEM_H
#define CLI_SYSTEM_H

#include "cli.h"

/* The options of the commands that take a system. Each command's table names those that it reads.
 */
typedef struct {
  bool json;
  const char *output, *disc_type, *guess, *preconditioning, *view_matrix, *view_rhs;
  const char *attachments[3];
} Request;

#define JSON_OPTION                                                                                \
  { "json", KRYLA_FLAG, offsetof(Request, json), NULL, "print one JSON object" }
#define DISC_OPTION                                                                                \
  {                                                                                                \
    "disc_type", KRYLA_TEXT, offsetof(Request, disc_type), NULL,                                   \
        "discretise a PDE in place of reading a matrix"                                            \
  }

typedef struct {
  KrylaContext *context;
  KrylaProblem *problem;
  KrylaMatrix *A, *P;
  int64_t rows, count; /* of the right-hand sides */
  const double *b, *guess;
  double *made_b; /* b, if it was not read */
} System;

/* Each returns an exit status. The first makes the problem, so that its options are known early. */
int system_open(System *system, const Request *request, const Command *command, int files,
                int most_files);
int system_load_matrix(System *system, const Request *request, const char *path);
int system_load_vectors(System *system, const Request *request, const char *path);
double *allocate_vectors(int64_t rows, int64_t count);

#endif
