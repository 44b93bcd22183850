#include "vtk.h"

#include <string.h>

static void write_escaped(KrylaStream *out, const char *text, const char *end) {
  for (; text < end; text++)
    kryla_stream_print(out, strchr("<>&\"'\t\n\r", *text) ? "&#%d;" : "%c", *text);
}

/* The newest frame gets a file of its own first, so the list never names one that is not there. */
static bool write_series(KrylaComponent *self, KrylaStream *out, const KrylaContents *contents,
                         const char *extension) {
  const KrylaField *field = contents->field;
  const char *path = kryla_stream_name(out), *slash = strrchr(path, '/');
  const char *kind = field->mesh ? "vtu" : is_evenly_spaced(field) ? "vti" : "vtr";
  const long long frames = contents->frames > 0 ? contents->frames : 1;
  const char *newest =
      kryla_text(self, "%.*s_%06lld.%s", (int)(extension - path), path, frames - 1, kind);
  if (!newest || !kryla_write(self, newest, contents)) return false;
  begin_file(out, "Collection");
  kryla_stream_print(out, "<Collection>\n");
  for (long long frame = 0; frame < frames; frame++) {
    kryla_stream_print(out, "<DataSet timestep=\"%.17g\" file=\"",
                       contents->frames > 0 ? contents->times[frame] : field->time);
    write_escaped(out, slash ? slash + 1 : path, extension);
    kryla_stream_print(out, "_%06lld.%s\"/>\n", frame, kind);
  }
  return kryla_stream_print(out, "</Collection>\n</VTKFile>\n");
}

static bool write_file(KrylaComponent *self, KrylaStream *out, const KrylaContents *contents) {
  const char *path = kryla_stream_name(out), *extension = strrchr(path, '.');
  const KrylaField *field = contents->field;
  const KrylaMesh *mesh = field ? field->mesh : contents->mesh;
  if (!mesh && !field)
    return kryla_fail(self, KRYLA_ERROR_INPUT,
                      "%s needs a grid or a mesh; write plain vectors as .mtx, .csv or .npy", path);
  if (strcasecmp(extension, ".vtu") == 0) return write_unstructured(self, out, mesh, field);
  if (field && strcasecmp(extension, ".pvd") == 0)
    return write_series(self, out, contents, extension);
  if (!mesh && (strcasecmp(extension, ".vtr") == 0 ||
                (strcasecmp(extension, ".vti") == 0 && is_evenly_spaced(field))))
    return write_structured(out, field, strcasecmp(extension, ".vti") == 0);
  return kryla_fail(self, KRYLA_ERROR_INPUT, "%s cannot hold this %s; write %s", path,
                    mesh ? "mesh" : "grid", mesh ? ".vtu" : ".vtr");
}

static const KrylaFormatOps ops = {sizeof ops, "vti|vtr|vtu|pvd", .write = write_file};

const KrylaPlugin kryla_plugin = {
    KRYLA_PLUGIN_HEADER,
    .kind = KRYLA_KIND_FORMAT,
    .name = "vtk",
    .summary = "VTK XML for ParaView (.vti, .vtr, .vtu, and .pvd for time), out",
    .traits = KRYLA_HOLDS_MESHES,
    .ops.format = &ops};
