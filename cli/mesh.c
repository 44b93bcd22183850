/* kryla mesh */
#include "system.h"

static const KrylaOption options[] = {
    JSON_OPTION,
    PLOT_OPTIONS(Request),
    {"o", KRYLA_TEXT, offsetof(Request, output), NULL, "write the mesh to this .msh or .vtu file"},
    {0}};

static int run(KrylaContext *context, int count, char **words) {
  Request request = {0};
  const char *const *files = NULL;
  const KrylaContents *mesh = NULL;
  const KrylaFact *const *facts = NULL;
  int status =
      complain(context, kryla_context_parse(context, count, words, options, &request, &files));
  if (status) return status;
  if (!files[0] || count_words(files) > (request.output ? 1 : 2))
    return refuse_usage(&mesh_command);
  enter_stage("meshing");
  const char *output = files[1] ? files[1] : request.output;
  if ((output && (status = complain(context, write_contents(context, output, NULL)))) ||
      (status = complain(context, kryla_mesh_make(context, files[0], NULL, &mesh, &facts))) ||
      (status = complain(context, kryla_context_check_options(context))) ||
      (output && (status = complain(context, write_contents(context, output, mesh)))) ||
      (request.picture.file && (status = plot_contents(context, &request.picture, *mesh))))
    return status;
  return print_facts(facts, request.json);
}

const Command mesh_command = {
    "mesh", "IN [OUT] [-mesh_size H] [-mesh_refine K] [-mesh_delaunay]",
    "mesh a .poly polygon or a table of points, refine or repair a mesh, and report on it", options,
    run};
