/* Picks the command, and turns failures and signals into messages and exit statuses. */
#include "cli.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>

const Command *const commands[] = {&solve_command,
                                   &inspect_command,
                                   &convert_command,
                                   &mesh_command,
                                   &list_command,
                                   &help_command,
                                   NULL};

static KrylaContext *volatile running;

int refuse(int status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  progress_end();
  fputs("kryla: ", stderr);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  return status;
}

int complain(KrylaContext *context, KrylaStatus status) {
  const int code = status == KRYLA_ERROR_MEMORY || status == KRYLA_ERROR_WRITE ? EXIT_NO_RESOURCE
                   : status == KRYLA_ERROR_NUMERIC || status == KRYLA_ERROR_INTERRUPTED
                       ? EXIT_NOT_CONVERGED
                       : EXIT_BAD_INPUT;
  return status == KRYLA_OK ? 0 : refuse(code, "%s", kryla_context_message(context));
}

int refuse_usage(const Command *command) {
  return refuse(EXIT_BAD_INPUT, "usage: kryla %s %s", command->name, command->arguments);
}

int count_words(const char *const *words) {
  int count = 0;
  while (words[count]) count++;
  return count;
}

static void print_to_error(void *data, const char *text) {
  (void)data;
  fputs(text, stderr);
}

void keep_output_clean(KrylaContext *context) {
  kryla_context_set_printer(context, print_to_error, NULL);
}

static void interrupt(int signal_number) {
  (void)signal_number;
  if (running) kryla_context_interrupt(running);
}

/* The first Ctrl-C lets the work end in order; a second one kills. A closed pipe or a file limit is
 * a failed write. */
static void handle_signals(void) {
  const struct sigaction once = {.sa_handler = interrupt, .sa_flags = (int)SA_RESETHAND};
  sigaction(SIGINT, &once, NULL);
  sigaction(SIGTERM, &once, NULL);
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
}

static bool asks_for_help(const char *word) {
  return !strcmp(word, "--help") || !strcmp(word, "-help") || !strcmp(word, "-h");
}

static int dispatch(KrylaContext *context, int count, char **words) {
  if (count == 0)
    return refuse(EXIT_BAD_INPUT, "no command; try `kryla solve A.mtx` or `kryla help`");
  if (!strcmp(words[0], "--version") || !strcmp(words[0], "-version"))
    return printf("kryla %s\n", kryla_version()) < 0;
  for (int i = 0; i < count; i++)
    if (asks_for_help(words[i])) return help_command.run(context, i > 0, words);
  for (const Command *const *command = commands; *command; command++)
    if (strcmp(words[0], (*command)->name) == 0)
      return (*command)->run(context, count - 1, words + 1);
  return refuse(EXIT_BAD_INPUT, "there is no command '%s'; `kryla help` lists them", words[0]);
}

int main(int argc, char **argv) {
  KrylaContext *context = NULL;
  const KrylaStatus created = kryla_context_create(NULL, &context);
  running = context;
  handle_signals();
  int status = created ? complain(context, created) : dispatch(context, argc - 1, argv + 1);
  running = NULL;
  kryla_context_destroy(context);
  if ((fflush(stdout) != 0 || ferror(stdout)) && status != EXIT_NO_RESOURCE)
    status = refuse(EXIT_NO_RESOURCE, "cannot write to standard output: %s", strerror(errno));
  return status;
}
