/* kryla check-plugin. Each trial runs in a process of its own, so that a crash is only a finding.
 */
#include "cli.h"

#include <errno.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PASSED, FAILED = 70, DECLINED, SECONDS = 120 };

typedef struct {
  const char *title;
  int nx, ny;
  double drift;
  bool on_grid, checks_options;
} Trial;

static const Trial trials[] = {{"0 rows", 0, 0},
                               {"1 row", 1, 1},
                               {"a line", 60, 1, 0, true},
                               {"a symmetric grid", 20, 14, 0, true, true},
                               {"an unsymmetric matrix", 20, 14, 0.7},
                               {"a large grid", 180, 150, 0, true}};

typedef struct {
  const char *kind, *name;
  int count;
  char **words; /* the user's options */
} Subject;

static KrylaStatus make_matrix(KrylaContext *context, const Subject *s, const Trial *t,
                               KrylaMatrix **A) {
  char options[128];
  const bool is_matrix = !strcmp(s->kind, "matrix");
  KrylaProblem *problem = NULL;
  KrylaStatus status = KRYLA_OK;
  snprintf(options, sizeof options, "-%s_type %.64s", strcmp(s->kind, "disc") ? "mat" : "disc",
           is_matrix || !strcmp(s->kind, "disc") ? s->name
           : t->on_grid                          ? "stencil"
                                                 : "csr");
  if (!strcmp(s->kind, "disc"))
    return (status = kryla_problem_create(context, options, &problem))
               ? status
               : kryla_problem_assemble(problem, A, NULL);
  const int64_t n = (int64_t)t->nx * t->ny;
  status = kryla_matrix_create(context, n, options, A);
  if (!status && n == 0) status = kryla_matrix_set_csr(*A, &n, NULL, NULL, 0);
  for (int64_t i = 0; i < n && !status; i++) {
    const int64_t columns[] = {i, i % t->nx ? i - 1 : -1, (i + 1) % t->nx ? i + 1 : -1, i - t->nx,
                               i + t->nx};
    const double values[] = {6 + t->drift * (double)(i % 3), -1 - t->drift, -1, -1, -1};
    for (int k = 0; k < 5 && !status; k++)
      if (columns[k] >= 0 && columns[k] < n)
        status = kryla_matrix_add(*A, 1, &i, &columns[k], &values[k], 0);
  }
  return status;
}

/* Prints what fails. *fingerprint stands for all that the plugin computed. */
static int try_once(const Subject *s, const Trial *t, const char *threads, double *fingerprint) {
  KrylaContext *context = NULL;
  KrylaMatrix *A = NULL;
  const KrylaFact *const *facts = NULL;
  char options[160];
  int outcome = PASSED;
  snprintf(options, sizeof options,
           "-inspect_type contract -contract_kind %.16s -contract_name %.64s", s->kind, s->name);
  KrylaStatus status = kryla_context_create(threads, &context);
  if (status || (status = kryla_context_parse(context, s->count, s->words, NULL, NULL, NULL)) ||
      (status = make_matrix(context, s, t, &A)) ||
      (status = kryla_matrix_inspect(A, options, &facts))) {
    outcome = status == KRYLA_ERROR_UNSUPPORTED || status == KRYLA_ERROR_MEMORY ||
                      status == KRYLA_ERROR_INPUT
                  ? DECLINED
                  : FAILED;
    printf("%s  %s: %s\n", outcome == FAILED ? "FAILED  " : "declined", t->title,
           kryla_context_message(context));
  }
  if (!status && t->checks_options && kryla_context_check_options(context)) {
    printf("FAILED    %s\n", kryla_context_message(context));
    outcome = FAILED;
  }
  for (; facts && *facts; facts++) {
    if ((*facts)->type == KRYLA_FACT_NUMBER) *fingerprint = (*facts)->number;
    if ((*facts)->type == KRYLA_FACT_NUMBER || (*facts)->number != 0) continue;
    printf("FAILED    %s: %s\n", t->title, (*facts)->label);
    outcome = FAILED;
  }
  kryla_context_destroy(context);
  return outcome;
}

static int try_on_threads(const Subject *s, const Trial *t) {
  double fingerprints[2] = {0};
  int outcome = try_once(s, t, "-memory_limit 500 -threads 1", &fingerprints[0]);
  if (outcome != PASSED ||
      (outcome = try_once(s, t, "-memory_limit 500 -threads 3", &fingerprints[1])) != PASSED)
    return outcome;
  const bool same = fingerprints[0] == fingerprints[1];
  printf("%s    %s%s\n", same ? "passed" : "FAILED", t->title,
         same ? "" : ": 1 and 3 threads give the same bits");
  return same ? PASSED : FAILED;
}

static int try_apart(const Subject *s, const Trial *t) {
  int status = 0;
  fflush(stdout);
  const pid_t child = fork();
  if (child == 0) {
    alarm(SECONDS);
    status = try_on_threads(s, t);
    _exit(fflush(stdout) == 0 ? status : FAILED);
  }
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  if (child > 0 && WIFEXITED(status) &&
      (status == 0 || WEXITSTATUS(status) == FAILED || WEXITSTATUS(status) == DECLINED))
    return WEXITSTATUS(status);
  printf("FAILED    %s: %s\n", t->title,
         child < 0             ? strerror(errno)
         : WIFSIGNALED(status) ? strsignal(WTERMSIG(status))
                               : "it ended the process");
  return FAILED;
}

static int check_table(const KrylaMethod *method) {
  for (const KrylaOption *option = method->options; option && option->name; option++)
    if (!option->help || *option->name == '-' || option->min > option->max ||
        (option->type == KRYLA_CHOICE && !option->words))
      return refuse(EXIT_NOT_CONVERGED,
                    "the option %s needs a help text, a name without a dash, and a range or words",
                    option->name);
  printf("passed    it loads, with its required slots and a sound option table\n");
  return 0;
}

static int run(KrylaContext *context, int count, char **words) {
  const KrylaMethod *const *methods = NULL;
  char kind[32];
  if (count < 2) return refuse_usage(&check_plugin_command);
  const Subject s = {words[0], words[1], count - 2, words + 2};
  int status = complain(context, kryla_context_methods(context, s.kind, s.name, &methods)),
      passed = 0, failed = 0;
  if (status) return status;
  if (!*methods)
    return refuse(EXIT_BAD_INPUT, "no %s plugin named '%s' is installed or in KRYLA_PLUGIN_PATH",
                  s.kind, s.name);
  if ((*methods)->fault) return refuse(EXIT_NOT_CONVERGED, "%s", (*methods)->fault);
  snprintf(kind, sizeof kind, " %s ", s.kind);
  if ((status = check_table(*methods)) ||
      !strstr(" matrix pc smoother ksp transfer ordering disc ", kind))
    return status;
  const bool is_disc = !strcmp(s.kind, "disc");
  for (size_t k = 0; k < (is_disc ? 1 : sizeof trials / sizeof *trials) && !was_interrupted();
       k++) {
    const int outcome =
        try_apart(&s, is_disc ? &(Trial){"its own system", .checks_options = true} : &trials[k]);
    passed += outcome == PASSED && (is_disc || trials[k].nx > 1);
    failed += outcome == FAILED;
  }
  if (failed > 0 || was_interrupted())
    return refuse(EXIT_NOT_CONVERGED,
                  was_interrupted() ? "interrupted" : "%s %s breaks its contract", s.kind, s.name);
  return passed > 0 ? 0
                    : refuse(EXIT_BAD_INPUT,
                             "%s %s declined every trial; give it the options that it needs",
                             s.kind, s.name);
}

const Command check_plugin_command = {"check-plugin", "KIND NAME [options]",
                                      "test a plugin against the contract of its kind", NULL, run};
