/* One line on the terminal that rewrites itself. */
#include "cli.h"

#include <stdarg.h>
#include <time.h>
#include <unistd.h>

static double started, next_update;
static bool enabled, visible;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

void progress_start(void) {
  enabled = isatty(STDERR_FILENO);
  started = now();
  next_update = started + 1;
}

/* The cursor goes back to the start, so that any other output overwrites the line. */
void progress_show(const char *format, ...) {
  if (!enabled || now() < next_update) return;
  next_update = now() + 0.1;
  visible = true;
  va_list arguments;
  va_start(arguments, format);
  vfprintf(stderr, format, arguments);
  va_end(arguments);
  fprintf(stderr, ", %.0f s\033[K\r", now() - started);
}

void progress_end(void) {
  if (visible) fputs("\033[K", stderr);
  visible = false;
}
