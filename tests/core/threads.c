#include "../core/internal.h"
#include "support.h"

#include <omp.h>
#include <sched.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *placement(const char *topology, const char *option, const char *value) {
  if (topology) setenv("HWLOC_SYNTHETIC", topology, 1);
  unsetenv("OMP_NUM_THREADS");
  renew_context(text("-threads_view %s %s", option, value));
  OK(kryla_solver_setup(solver_for(grid_matrix(2, 1, 0, 1, NULL), NULL)));
  return printed();
}

START_TEST(threads_fill_cores_before_their_siblings) {
  const char *machine = "pack:2 core:4 pu:2", *view = placement(machine, "-threads", "10");
  CONTAINS(view, "10 threads on 8 cores");
  CONTAINS(view, "thread 1: package 0 core 1 processor 2");
  CONTAINS(view, "thread 7: package 1 core 7 processor 14");
  CONTAINS(view, "thread 8: package 0 core 0 processor 1");
  CONTAINS(placement(machine, "-threads 2 -threads_bind", "spread"), "thread 1: package 1 core 4");
  CONTAINS(placement(machine, "-threads 2 -threads_bind", "none"), "not pinned");
  CONTAINS(placement(machine, "-threads", "17"), "not pinned");
  if (cgroup_cpu_limit("") == 0) CONTAINS(placement(machine, "", ""), "8 threads on 8 cores");
}

START_TEST(threads_stay_inside_the_inherited_mask) {
  cpu_set_t one;
  const int cpu = sched_getcpu();
  CPU_ZERO(&one);
  CPU_SET(cpu, &one);
  ck_assert_int_eq(sched_setaffinity(0, sizeof one, &one), 0);
  CONTAINS(placement(NULL, "", ""), text("1 threads on 1 cores (processors %d)", cpu));
}

static int count_processors(void *data, int iteration, double residual) {
  cpu_set_t mask;
  (void)iteration, (void)residual;
  *(int *)data = sched_getaffinity(0, sizeof mask, &mask) == 0 ? CPU_COUNT(&mask) : -1;
  return 0;
}

START_TEST(the_caller_is_pinned_during_a_solve_and_restored_after) {
  int before = 0, during = 0, after[2] = {0};
  count_processors(&before, 0, 0);
  renew_context("-threads 2");
  KrylaSolver *solver =
      solver_for(grid_matrix(200, 200, 0, 1, NULL), "-ksp_type cg -pc_type jacobi -ksp_max_it 3");
  kryla_solver_set_monitor(solver, count_processors, &during);
  OK(kryla_solver_solve(solver, random_numbers(40000, 1), numbers(40000), NULL));
#pragma omp parallel num_threads(2)
  count_processors(&after[omp_get_thread_num()], 0, 0);
  ck_assert_int_eq(during, 1);
  ck_assert(after[0] == before && after[1] == before);
}

static void put(const char *root, const char *path, const char *contents) {
  for (const char *slash = path; (slash = strchr(slash + 1, '/'));)
    mkdir(text("%s%.*s", root, (int)(slash - path), path), 0700);
  FILE *file = fopen(text("%s%s", root, path), "w");
  ck_assert(file && fputs(contents, file) >= 0 && fclose(file) == 0);
}

START_TEST(the_tightest_cgroup_limit_binds) {
  const char *root = "cgroups.tmp";
  mkdir(root, 0700);
  put(root, "/proc/self/cgroup", "0::/jobs/mine\n");
  put(root, "/sys/fs/cgroup/jobs/mine/cpu.max", "max 100000\n");
  put(root, "/sys/fs/cgroup/jobs/cpu.max", "250000 100000\n");
  put(root, "/sys/fs/cgroup/jobs/mine/memory.max", "4096\n");
  ck_assert_double_eq(cgroup_cpu_limit(root), 2.5);
  ck_assert_double_eq(cgroup_memory_limit(root), 4096);
  put(root, "/proc/self/cgroup", "4:cpu,cpuacct:/old\n");
  put(root, "/sys/fs/cgroup/cpu,cpuacct/old/cpu.cfs_quota_us", "300000\n");
  put(root, "/sys/fs/cgroup/cpu,cpuacct/old/cpu.cfs_period_us", "100000\n");
  ck_assert_double_eq(cgroup_cpu_limit(root), 3);
  ck_assert_double_eq(cgroup_memory_limit(root), 0);
}

START_TEST(a_child_process_solves_after_a_threaded_solve) {
  renew_context("-threads 2");
  KrylaSolver *solver = solver_for(grid_matrix(200, 200, 0, 1, NULL), "-ksp_type cg -pc_type icc");
  const double *b = random_numbers(40000, 1);
  const KrylaResult *result = NULL;
  double *x = numbers(40000), *again = numbers(40000);
  int status = 1;
  OK(kryla_solver_solve(solver, b, x, NULL));
  const pid_t child = fork();
  if (child == 0)
    _exit(kryla_solver_solve(solver, b, again, &result) || !result->converged ||
          difference(40000, x, again) != 0);
  ck_assert(waitpid(child, &status, 0) == child && status == 0);
}

/* Check's own calls are not thread-safe, so this uses none. */
static void *solve_alone(void *converged) {
  enum { N = 400 };
  KrylaContext *own = NULL;
  KrylaMatrix *A = NULL;
  KrylaSolver *solver = NULL;
  const KrylaResult *result = NULL;
  double b[N] = {1}, x[N];
  bool failed = kryla_context_create("-threads 1", &own) || kryla_matrix_create(own, N, NULL, &A);
  for (int64_t i = 0; i < N && !failed; i++)
    failed = kryla_matrix_add(A, i > 0 ? 3 : 1, (int64_t[]){i, i, i - 1}, (int64_t[]){i, i - 1, i},
                              (double[]){2, -1, -1}, 0);
  for (const char *const *options =
           (const char *[]){"-ksp_type cg -pc_type gamg", "-pc_type ilu", "", NULL};
       *options && !failed; options++)
    failed = kryla_solver_create(own, *options, &solver) ||
             kryla_solver_set_matrix(solver, A, NULL) ||
             kryla_solver_solve(solver, b, x, &result) || fabs(x[0] - N / (N + 1.0)) > 1e-6;
  *(bool *)converged = !failed;
  kryla_context_destroy(own);
  return NULL;
}

START_TEST(application_threads_solve_at_once) {
  pthread_t threads[4];
  bool converged[4] = {false};
  for (int t = 0; t < 4; t++)
    ck_assert_int_eq(pthread_create(&threads[t], NULL, solve_alone, &converged[t]), 0);
  for (int t = 0; t < 4; t++) ck_assert(pthread_join(threads[t], NULL) == 0 && converged[t]);
}

__attribute__((constructor)) static void register_concurrency(void) {
  add_suite("concurrency", (const TTest *[]){application_threads_solve_at_once, NULL});
}

SUITE("threads", threads_fill_cores_before_their_siblings, threads_stay_inside_the_inherited_mask,
      the_caller_is_pinned_during_a_solve_and_restored_after, the_tightest_cgroup_limit_binds,
      a_child_process_solves_after_a_threaded_solve)
