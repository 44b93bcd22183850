/* -plot, for the commands that have it. */
#ifndef CLI_PLOT_H
#define CLI_PLOT_H

#include "cli.h"

enum {
  PLOT_HISTORY,
  PLOT_WORK,
  PLOT_PATH,
  PLOT_FIELD,
  PLOT_PATTERN,
  PLOT_DISCS,
  PLOT_MESH,
  PLOT_AUTO
};

typedef struct {
  const char *file, *title;
  int type;
} Picture;

#define PLOT_OPTIONS(Owner)                                                                        \
  {"plot", KRYLA_TEXT, offsetof(Owner, picture.file), NULL,                                        \
   "draw a picture in this .png, .svg or .pdf file"},                                              \
      {"plot_type",                                                                                \
       KRYLA_CHOICE,                                                                               \
       offsetof(Owner, picture.type),                                                              \
       "auto",                                                                                     \
       "residuals against iterations or flops, the iterates of a 2 by 2 system, the solution, "    \
       "the entries, Gershgorin's discs, or the mesh",                                             \
       "history|work|path|field|pattern|discs|mesh|auto"},                                         \
  {                                                                                                \
    "plot_title", KRYLA_TEXT, offsetof(Owner, picture.title), NULL, "the picture's title"          \
  }

/* Each returns an exit status. A curve is {"label": text or null, "points": [[x, y], ...]}. */
int plot_curves(KrylaContext *context, const Picture *picture, KrylaPlot plot,
                const json_t *curves);
/* The histories or paths of results that have them; each is labelled by its key "label". */
int plot_results(KrylaContext *context, const Picture *picture, const json_t *results);
int plot_contents(KrylaContext *context, const Picture *picture, KrylaContents contents);

#endif
