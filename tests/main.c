/* Runs every suite, each test in a process of its own. CK_RUN_SUITE picks one. */
#include "support.h"

static SRunner *runner;

static void set_up(void) { renew_context(NULL); }

static void tear_down(void) { kryla_context_destroy(context); }

void add_suite(const char *name, const TTest *const *tests) {
  Suite *suite = suite_create(name);
  TCase *cases = tcase_create(name);
  tcase_add_checked_fixture(cases, set_up, tear_down);
  tcase_set_timeout(cases, 900);
  for (; *tests; tests++) tcase_add_test(cases, *tests);
  suite_add_tcase(suite, cases);
  if (!runner) runner = srunner_create(NULL);
  srunner_add_suite(runner, suite);
}

int main(void) {
  unsetenv("KRYLA_OPTIONS");
  srunner_run_all(runner, CK_ENV);
  const int failures = srunner_ntests_failed(runner);
  srunner_free(runner);
  return failures > 0;
}
