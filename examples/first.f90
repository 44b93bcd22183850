! A first solve over ISO_C_BINDING: gfortran first.f90 $(pkg-config --libs kryla)
program first
  use, intrinsic :: iso_c_binding
  implicit none
  interface
    integer(c_int) function kryla_context_create(options, context) bind(c)
      import
      character(c_char) :: options(*)
      type(c_ptr) :: context
    end function
    integer(c_int) function kryla_matrix_create(context, n, options, matrix) bind(c)
      import
      type(c_ptr), value :: context, options
      integer(c_int64_t), value :: n
      type(c_ptr) :: matrix
    end function
    integer(c_int) function kryla_matrix_set_csr(matrix, offsets, columns, values, flags) bind(c)
      import
      type(c_ptr), value :: matrix
      integer(c_int64_t) :: offsets(*)
      integer(c_int32_t) :: columns(*)
      real(c_double) :: values(*)
      integer(c_int), value :: flags
    end function
    integer(c_int) function kryla_solver_create(context, options, solver) bind(c)
      import
      type(c_ptr), value :: context, options
      type(c_ptr) :: solver
    end function
    integer(c_int) function kryla_solver_set_matrix(solver, matrix, preconditioning) bind(c)
      import
      type(c_ptr), value :: solver, matrix, preconditioning
    end function
    integer(c_int) function kryla_solver_solve(solver, b, x, outcome) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double) :: b(*), x(*)
      type(c_ptr) :: outcome
    end function
    subroutine kryla_context_destroy(context) bind(c)
      import
      type(c_ptr), value :: context
    end subroutine
  end interface
  integer(c_int), parameter :: one_based = 1
  type(c_ptr) :: context, A, solver, outcome
  logical(c_bool), pointer :: converged ! the first member of KrylaResult
  real(c_double) :: x(2)

  if (kryla_context_create("-ksp_type cg" // c_null_char, context) /= 0) error stop "options"
  if (kryla_matrix_create(context, 2_c_int64_t, c_null_ptr, A) /= 0) error stop "matrix"
  if (kryla_matrix_set_csr(A, int([1, 3, 5], c_int64_t), [1, 2, 1, 2], [3d0, 2d0, 2d0, 6d0], &
                           one_based) /= 0) error stop "entries"
  if (kryla_solver_create(context, c_null_ptr, solver) /= 0) error stop "solver"
  if (kryla_solver_set_matrix(solver, A, c_null_ptr) /= 0) error stop "solver"
  if (kryla_solver_solve(solver, [2d0, -8d0], x, outcome) /= 0) error stop "solve"
  call c_f_pointer(outcome, converged)
  if (.not. converged) error stop "not converged"
  print "(a, 2f6.2)", "x =", x
  call kryla_context_destroy(context)
end program
