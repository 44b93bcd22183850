/* kryla new-plugin. The files of templates/ are built into the command. */
#include "cli.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define EMBED(name, file)                                                                          \
  __asm__(".pushsection .rodata\ntemplate_" #name ": .incbin \"" TEMPLATES "/" file                \
          "\"\n.byte 0\n.popsection");                                                             \
  extern const char template_##name[] __attribute__((visibility("hidden")))

EMBED(pc, "pc.c");
EMBED(smoother, "smoother.c");
EMBED(ksp, "ksp.c");
EMBED(matrix, "matrix.c");
EMBED(disc, "disc.c");
EMBED(transfer, "transfer.c");
EMBED(makefile, "plugin.mk");

typedef struct {
  const char *kind, *source, *trial;
} Template;

static const Template templates[] = {
    {"pc", template_pc, "-disc_type fd -source 1 -pc_type"},
    {"smoother", template_smoother, "-disc_type fd -source 1 -pc_type"},
    {"ksp", template_ksp, "-disc_type fd -source 1 -ksp_type"},
    {"matrix", template_matrix, "-disc_type fd -source 1 -mat_type"},
    {"disc", template_disc, "-disc_type"},
    {"transfer", template_transfer, "-disc_type fd -source 1 -pc_type mg -pc_mg_transfer"}};

static bool write_filled(const char *path, const char *text, const char *kind, const char *name) {
  FILE *out = fopen(path, "wxe");
  while (out && *text) {
    const char *word = !strncmp(text, "THE_NAME", 8)   ? name
                       : !strncmp(text, "THE_KIND", 8) ? kind
                                                       : NULL;
    if (word)
      fputs(word, out);
    else
      fputc(*text, out);
    text += word ? 8 : 1;
  }
  const bool clean = out && !ferror(out);
  return out && fclose(out) == 0 && clean;
}

static int run(KrylaContext *context, int count, char **words) {
  const Template *template = templates, *end = templates + sizeof templates / sizeof *templates;
  const KrylaMethod *const *existing = NULL;
  char source[PATH_MAX], makefile[PATH_MAX];
  if (count != 2) return refuse_usage(&new_plugin_command);
  const char *kind = words[0], *name = words[1];
  while (template <end &&strcmp(template->kind, kind) != 0) template ++;
  if (template == end)
    return refuse(
        EXIT_BAD_INPUT,
        "there is no template for '%s'; the kinds are pc, smoother, ksp, matrix, disc and transfer",
        kind);
  if (*name < 'a' || *name > 'z' || name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")] ||
      strlen(name) > 60 || !strcmp(name, "auto"))
    return refuse(
        EXIT_BAD_INPUT,
        "a name is a lower-case letter and up to 59 more, digits or _, and not auto; '%s' is none",
        name);
  if (!kryla_context_methods(context, strcmp(kind, "smoother") ? kind : "pc", name, &existing) &&
      *existing)
    refuse(0, "warning: the new plugin will hide the %s '%s'", (*existing)->kind, name);
  if (mkdir(name, 0777) != 0)
    return refuse(errno == EEXIST ? EXIT_BAD_INPUT : EXIT_NO_RESOURCE,
                  "cannot make the folder %s: %s", name, strerror(errno));
  snprintf(source, sizeof source, "%s/%s.c", name, name);
  snprintf(makefile, sizeof makefile, "%s/Makefile", name);
  if (!write_filled(source, template->source, kind, name) ||
      !write_filled(makefile, template_makefile, kind, name)) {
    const int status = refuse(EXIT_NO_RESOURCE, "cannot write in %s: %s", name, strerror(errno));
    unlink(source);
    unlink(makefile);
    rmdir(name);
    return status;
  }
  printf("Wrote %s. Next:\n  make -C %s\n  export KRYLA_PLUGIN_PATH=$PWD/%s\n  kryla check-plugin "
         "%s %s\n  kryla solve %s %s\n",
         source, name, name, kind, name, template->trial, name);
  return 0;
}

const Command new_plugin_command = {
    "new-plugin", "KIND NAME",
    "start a pc, smoother, ksp, matrix, disc or transfer plugin in the folder NAME", NULL, run};
