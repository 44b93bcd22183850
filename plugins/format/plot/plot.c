/* Runs gnuplot, without a shell, between two anonymous files. */
#include "plot.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* In single quotes only the quote itself is special. */
void print_label(FILE *script, const char *before, const char *text, const char *after) {
  fprintf(script, "%s'", before);
  for (; text && *text; text++) {
    if (*text == '\'')
      fputs("\xe2\x80\x99", script);
    else
      fputc((unsigned char)*text < ' ' ? ' ' : *text, script);
  }
  fprintf(script, "'%s", after);
}

static const char *terminal_for(const char *name) {
  if (strcasestr(name + (strlen(name) > 7 ? strlen(name) - 7 : 0), ".svg"))
    return "svg size 800,560 background 'white' font 'sans,13'";
  const char *extension = strrchr(name, '.');
  return extension && strcasecmp(extension, ".pdf") == 0 ? "pdfcairo size 8,5.6 font 'sans,14'"
                                                         : "pngcairo size 800,560 font 'sans,11'";
}

static bool write_script(KrylaComponent *self, FILE *script, const char *name,
                         const KrylaContents *contents) {
  const KrylaPlot *plot = contents->plot;
  const KrylaCsr *A = contents->matrix ? kryla_matrix_csr(contents->matrix) : NULL;
  if (kryla_status(self)) return false;
  fprintf(script,
          "set encoding utf8\nset terminal %s noenhanced\nset border lc 'gray40'\nset format cb "
          "'%%g'\n",
          terminal_for(name));
  fputs("set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')\n",
        script);
  print_label(script, "set title ", plot ? plot->title : "", "\n");
  if (plot && plot->curve_count > 0)
    draw_curves(script, plot);
  else if (A)
    (plot && plot->discs ? draw_discs : draw_pattern)(script, A);
  else if (contents->field)
    draw_field(script, contents->field);
  else if (contents->mesh)
    draw_mesh(script, contents->mesh, NULL);
  else
    draw_vectors(script, contents);
  return (fflush(script) == 0 && !ferror(script) && fseek(script, 0, SEEK_SET) == 0) ||
         kryla_fail(self, KRYLA_ERROR_WRITE, "cannot write gnuplot's script: %s", strerror(errno));
}

static bool run_gnuplot(KrylaComponent *self, FILE *const files[3]) {
  posix_spawn_file_actions_t actions;
  pid_t child = 0;
  int error = posix_spawn_file_actions_init(&actions), status = 0;
  if (error) return kryla_fail(self, KRYLA_ERROR_MEMORY, "out of memory");
  for (int k = 0; k < 3 && !error; k++)
    error = posix_spawn_file_actions_adddup2(&actions, fileno(files[k]), k);
  if (!error)
    error = posix_spawnp(&child, "gnuplot", &actions, NULL,
                         (char *[]){"gnuplot", "--default-settings", NULL}, environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error)
    return kryla_fail(self, KRYLA_ERROR_WRITE,
                      "plots need gnuplot (Debian: gnuplot-nox), which does not start: %s",
                      strerror(error));
  while (waitpid(child, &status, WNOHANG) == 0) {
    if (kryla_status(self)) kill(child, SIGKILL);
    nanosleep(&(struct timespec){0, 2000000}, NULL);
  }
  char complaint[300] = {0};
  if (status == 0 || fseek(files[2], 0, SEEK_SET) != 0) return status == 0;
  complaint[fread(complaint, 1, sizeof complaint - 1, files[2])] = '\0';
  return kryla_fail(self, KRYLA_ERROR_WRITE, "gnuplot failed: %s", complaint);
}

static void close_file(void *file) { fclose(file); }

static bool write_picture(KrylaComponent *self, KrylaStream *out, const KrylaContents *contents) {
  FILE *files[3];
  char bytes[1 << 14];
  for (int k = 0; k < 3; k++)
    if (!(files[k] = tmpfile()) || !kryla_defer(self, close_file, files[k]))
      return kryla_fail(self, KRYLA_ERROR_WRITE, "cannot make a temporary file: %s",
                        strerror(errno));
  if (!write_script(self, files[0], kryla_stream_name(out), contents) ||
      !run_gnuplot(self, files) || fseek(files[1], 0, SEEK_SET) != 0)
    return false;
  for (size_t length = 0; (length = fread(bytes, 1, sizeof bytes, files[1])) > 0;)
    if (!kryla_stream_write(out, bytes, length)) return false;
  return !ferror(files[1]);
}

static const KrylaFormatOps ops = {sizeof ops, "png|svg|pdf", .write = write_picture};

const KrylaPlugin kryla_plugin = {KRYLA_PLUGIN_HEADER,
                                  .kind = KRYLA_KIND_FORMAT,
                                  .name = "plot",
                                  .summary =
                                      "pictures through gnuplot: .png, .svg, .pdf; written only",
                                  .traits = KRYLA_HOLDS_MESHES | KRYLA_DRAWS,
                                  .ops.format = &ops};
