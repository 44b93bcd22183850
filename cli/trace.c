/* What -plot_type adds to a result, and the picture of one system. */
#include "system.h"

enum { MOST_PATH_STEPS = 200 };

/* Iterate k is the outcome of a solve that may take k steps. */
static int add_path(const System *s, const KrylaResult *result, json_t **one) {
  double columns[2][2];
  json_t *path = json_array();
  KrylaStatus status = KRYLA_OK;
  if (result->rows != 2 || result->ranks > 1)
    return refuse(EXIT_BAD_INPUT, "-plot_type path needs a serial system of 2 rows");
  for (int j = 0; j < 2 && !status; j++)
    status = kryla_matrix_multiply(s->A, (double[]){!j, j}, columns[j]);
  for (int k = 0; k <= result->iterations && k <= MOST_PATH_STEPS && !status; k++) {
    char options[64];
    double x[2] = {s->guess ? s->guess[0] : 0, s->guess ? s->guess[1] : 0};
    KrylaSolver *solver = NULL;
    snprintf(options, sizeof options, "-ksp_initial_guess_nonzero -ksp_max_it %d", k);
    if (!(status = kryla_solver_create(s->context, options, &solver)) &&
        !(status = kryla_solver_set_matrix(solver, s->A, s->P)))
      status = kryla_solver_solve(solver, s->b, x, NULL);
    kryla_solver_destroy(solver);
    json_put(&path, NULL, json_point(x[0], x[1]));
  }
  json_put(one, "path", path);
  if (!status)
    json_put(one, "form",
             json_pack("[fffff]", columns[0][0], 0.5 * (columns[0][1] + columns[1][0]),
                       columns[1][1], s->b[0], s->b[1]));
  return complain(s->context, status);
}

int add_trace(const System *s, const Picture *picture, const KrylaResult *result, json_t **one) {
  if (picture->type == PLOT_PATH) return add_path(s, result, one);
  if (!result->history ||
      (picture->type > PLOT_WORK && !(picture->file && picture->type == PLOT_AUTO)))
    return 0;
  json_t *history = json_array();
  for (int i = 0; i <= result->iterations; i++)
    json_put(&history, NULL, json_number(result->history[i]));
  json_put(one, "history", history);
  return 0;
}

int plot_system(const System *s, const Picture *picture, const double *x, double t,
                const json_t *solves) {
  const KrylaContents *field = NULL;
  if (!picture->file) return 0;
  if (picture->type == PLOT_PATTERN || picture->type == PLOT_DISCS || !x)
    return plot_contents(s->context, picture, (KrylaContents){.matrix = s->A});
  if (solves && picture->type != PLOT_FIELD && picture->type != PLOT_MESH)
    return plot_results(s->context, picture, solves);
  const int status =
      s->problem ? complain(s->context, kryla_problem_field(s->problem, x, t, &field)) : 0;
  if (status) return status;
  if (picture->type != PLOT_MESH)
    return plot_contents(s->context, picture,
                         field ? *field
                               : (KrylaContents){.rows = s->rows, .count = s->count, .vectors = x});
  const KrylaMesh *mesh = field ? field->mesh : NULL;
  return mesh ? plot_contents(s->context, picture, (KrylaContents){.mesh = mesh})
              : refuse(EXIT_BAD_INPUT, "-plot_type mesh needs -mesh");
}
