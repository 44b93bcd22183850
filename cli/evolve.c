/* kryla solve, in time. */
#include "system.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_FRAMES = 1000000 };

typedef struct {
  const char *path;
  bool is_series; /* one .pvd lists all frames; any other kind of file is numbered by the step */
  int64_t every, count;
  double *times;
} Frames;

static int write_frame(const System *s, Frames *frames, const KrylaEvolution *state) {
  if (frames->is_series) {
    frames->times[frames->count++] = state->time;
    return system_write_solution(s, frames->path, state->u, frames->count, frames->times);
  }
  const char *name = strrchr(frames->path, '/'),
             *extension = strchr(name ? name : frames->path, '.');
  const int stem = (int)(extension ? (size_t)(extension - frames->path) : strlen(frames->path));
  char *numbered = NULL;
  if (asprintf(&numbered, "%.*s_%06lld%s", stem, frames->path, (long long)state->step,
               frames->path + stem) < 0)
    return refuse(EXIT_NO_RESOURCE, "out of memory");
  const int status = system_write_solution(s, numbered, state->u, 1, &state->time);
  free(numbered);
  return status;
}

static int run_steps(const System *s, const Request *request, KrylaStepper *stepper,
                     const KrylaEvolution *state) {
  const char *extension = request->output ? strrchr(request->output, '.') : NULL;
  Frames frames = {request->output, extension && strcasecmp(extension, ".pvd") == 0,
                   request->every};
  if (frames.every == KRYLA_WORD) frames.every = frames.is_series ? (state->steps + 99) / 100 : 0;
  if (frames.every > 0 && state->steps / frames.every >= MOST_FRAMES)
    return refuse(EXIT_BAD_INPUT, "that would write more than %d frames; raise -ts_output_every",
                  MOST_FRAMES);
  if (frames.is_series && !(frames.times = allocate_vectors(state->steps / frames.every + 2, 1)))
    return EXIT_NO_RESOURCE;
  int status = 0;
  enter_stage("stepping in time");
  progress_start();
  while (!status && state->result->converged) {
    if (frames.every > 0 &&
        (state->step % frames.every == 0 || (state->finished && frames.is_series)))
      status = write_frame(s, &frames, state);
    if (status == EXIT_NOT_CONVERGED &&
        !state->finished) { /* interrupted while writing; the stepper reports it */
      kryla_context_interrupt(s->context);
      status = 0;
    }
    if (status || state->finished) break;
    progress_show("step %lld of %lld, t = %.6g", (long long)state->step, (long long)state->steps,
                  state->time);
    status = complain(s->context, kryla_stepper_step(stepper));
  }
  free(frames.times);
  return status || frames.is_series || !state->result->converged
             ? status
             : system_write_solution(s, frames.path, state->u, 1, &state->time);
}

int evolve(System *s, const Request *request) {
  KrylaStepper *stepper = NULL;
  const KrylaEvolution *state = NULL;
  int status = 0;
  if (!s->problem) return refuse(EXIT_BAD_INPUT, "the -ts_ options need a PDE; give -disc_type");
  if (request->guess || request->preconditioning || request->attachments[0] ||
      request->attachments[1] || request->attachments[2])
    return refuse(
        EXIT_BAD_INPUT,
        "-x0, -pmat and the null-space options do not apply to a run in time; see -initial");
  if (request->picture.type != PLOT_AUTO && request->picture.type != PLOT_FIELD &&
      request->picture.type != PLOT_MESH)
    return refuse(EXIT_BAD_INPUT, "a run in time plots its last field, or its mesh");
  if (request->every != KRYLA_WORD && !request->output)
    return refuse(EXIT_BAD_INPUT, "-ts_output_every needs -o");
  enter_stage("setting up the run");
  if ((status = complain(s->context, kryla_context_check_options(s->context))) ||
      (status = system_write(s, request->output, NULL, NULL)) ||
      (status = system_write(s, request->picture.file, NULL, NULL)) ||
      (status = complain(s->context, kryla_stepper_create(s->problem, NULL, &stepper, &state))) ||
      (status = complain(s->context, kryla_context_check_options(s->context))) ||
      ((request->view_matrix || request->view_rhs) &&
       (status = system_load_matrix(s, request, NULL))) ||
      (status = system_write(s, request->view_matrix, s->A, NULL)) ||
      (status = system_write(s, request->view_rhs, NULL, s->b)))
    return status;
  s->rows = state->rows;
  s->count = 1;
  if ((status = run_steps(s, request, stepper, state)) ||
      (state->result->converged &&
       (status = plot_system(s, &request->picture, state->u, state->time, NULL))))
    return status;
  json_t *solves = json_array();
  status = report_result(s, request, state->result, state->u, state->time, &solves);
  json_t *summary = json_incref(json_array_get(solves, 0));
  json_decref(solves);
  json_put(&summary, "steps", json_integer(state->step));
  json_put(&summary, "time", json_number(state->time));
  json_put(&summary, "dt", json_number(state->dt));
  if (request->json && status <= EXIT_NOT_CONVERGED)
    return json_print(stdout, summary, false) ? EXIT_NO_RESOURCE : status;
  json_decref(summary);
  fprintf(request->output && !strcmp(request->output, "-") ? stderr : stdout,
          "  reached t = %.9g in %lld steps of %.9g\n", state->time, (long long)state->step,
          state->dt);
  return status;
}
