// A PDE from C++, with a callback for its source: c++ heat.cpp $(pkg-config --cflags --libs kryla)
#include <kryla/kryla.h>

#include <iostream>
#include <memory>

int main() {
  KrylaContext *raw = nullptr;
  KrylaProblem *problem = nullptr;
  KrylaStepper *stepper = nullptr;
  const KrylaEvolution *state = nullptr;
  const KrylaFunction source = [](void *, const double *, double, double *value) {
    *value = 8;
    return 0;
  };
  bool failed = kryla_context_create("-disc_type fd -dim 1 -n 10 -ts_max_time 5", &raw);
  const std::unique_ptr<KrylaContext, void (*)(KrylaContext *)> context(raw, kryla_context_destroy);
  failed = failed || kryla_problem_create(raw, nullptr, &problem) ||
           kryla_problem_set_function(problem, "source", source, nullptr) ||
           kryla_stepper_create(problem, nullptr, &stepper, &state);
  while (!failed && !state->finished) failed = kryla_stepper_step(stepper);
  if (failed)
    std::cerr << kryla_context_message(raw) << '\n';
  else
    std::cout << "u(0.5) = " << state->u[4] << " at t = " << state->time << '\n';
  return failed || !state->result->converged;
}
