/* Each case is a process of its own, so its peak memory is its own and its crash ends nothing else.
 */
#include "sweep.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>

#include <sys/wait.h>
#include <unistd.h>

/* Returns an error number. */
static int spawn_solve(const json_t *words, FILE *const files[2], int *status) {
  char **arguments = calloc(json_array_size(words) + 6, sizeof *arguments), **next = arguments;
  posix_spawn_file_actions_t actions;
  pid_t child = 0;
  int error = arguments ? posix_spawn_file_actions_init(&actions) : ENOMEM;
  if (!error) {
    *next++ = "kryla";
    *next++ = "solve";
    for (size_t k = 0; k < json_array_size(words); k++)
      *next++ = (char *)json_string_value(json_array_get(words, k));
    memcpy(next, (char *[]){"-json", "-comm_type", "none"}, 3 * sizeof *next);
    for (int k = 0; k < 2 && !error; k++)
      error = posix_spawn_file_actions_adddup2(&actions, fileno(files[k]), k + 1);
    if (!error) error = posix_spawn(&child, "/proc/self/exe", &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
  }
  while (!error && waitpid(child, status, 0) < 0 && errno == EINTR) kill(child, SIGTERM);
  free(arguments);
  return error;
}

static json_t *failure(const char *message) {
  return json_pack("{sbssso}", "converged", false, "reason", "ERROR", "message",
                   json_text(message));
}

static json_t *run_once(const json_t *words) {
  FILE *files[2] = {tmpfile(), tmpfile()};

  char line[1200] = "";
  int status = 0;
  const int error = files[0] && files[1] ? spawn_solve(words, files, &status) : errno;
  json_t *result =
      !error && fseek(files[0], 0, SEEK_SET) == 0 ? json_loadf(files[0], 0, NULL) : NULL;
  if (result) {
    json_put(&result, "seconds",
             json_number(cell_number(json_object_get(result, "setup_seconds")) +
                         cell_number(json_object_get(result, "solve_seconds"))));
  } else if (error || WIFSIGNALED(status) || fseek(files[1], 0, SEEK_SET) != 0) {
    result = failure(error ? strerror(error) : strsignal(WTERMSIG(status)));
  } else {
    while (fgets(line, sizeof line, files[1])) line[strcspn(line, "\n")] = '\0';
    result = failure(line + (strncmp(line, "kryla: ", 7) == 0 ? 7 : 0));
  }
  for (int k = 0; k < 2; k++)
    if (files[k]) fclose(files[k]);
  return result;
}

bool run_case(const json_t *words, int repeats, json_t **row) {
  json_t *best = run_once(words);
  for (int repeat = 1; repeat < repeats && json_object_get(best, "seconds") && !was_interrupted();
       repeat++) {
    json_t *other = run_once(words);
    const bool faster = cell_number(json_object_get(other, "seconds")) <
                        cell_number(json_object_get(best, "seconds"));
    json_decref(faster ? best : other);
    if (faster) best = other;
  }
  json_put(&best, "version", json_text(kryla_version())); /* also for a failure */
  if (json_object_update_missing(*row, best) != 0) json_put(row, "message", NULL);
  json_decref(best);
  return !was_interrupted();
}
