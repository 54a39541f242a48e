! The Fortran module on two ranks, each with one particle of a pair.
program checks
  use mpi
  use matchmaker
  implicit none
  real(c_double), target :: x(3), mass = 1d10
  integer(c_int64_t), target :: labels(1) = -7
  integer(c_int64_t), pointer :: sizes(:)
  type(matchmaker_array) :: positions
  type(matchmaker_column) :: column
  type(c_ptr) :: finder
  integer :: rank, threading, error, members

  call mpi_init_thread(mpi_thread_funneled, threading, error)
  call mpi_comm_rank(mpi_comm_world, rank, error)
  x = 0.1d0 * rank
  positions = matchmaker_array(c_loc(x), MATCHMAKER_DOUBLE, 24)
  finder = matchmaker_create()
  call check(matchmaker_use_comm(finder, mpi_comm_world) == 0 .and. matchmaker_use_stream(finder, c_null_ptr) == 0)
  call check(matchmaker_labels(finder, 1_c_size_t, positions, 0.5d0, 0d0, 2_c_size_t, c_loc(labels)) == 0)
  call check(labels(1) == 0)

  call check(matchmaker_set(finder, "np_mim" // c_null_char) == MATCHMAKER_INVALID)
  call check(index(matchmaker_message(finder), "np_min") > 0)
  call check(matchmaker_set(finder, "np_min" // c_null_char, "2" // c_null_char) == 0)
  call check(matchmaker_set(finder, "linking_length" // c_null_char, "0.5" // c_null_char) == 0)
  call check(matchmaker_find_halos(finder, 1_c_size_t, positions, positions, &
    matchmaker_array(c_loc(mass), MATCHMAKER_DOUBLE, 0), redshift=0d0) == 0)
  call check(matchmaker_get_column(finder, MATCHMAKER_HALOS, "NP" // c_null_char, column) == 0)
  call c_f_pointer(column%data, sizes, [column%rows])
  call mpi_allreduce(int(sum(sizes)), members, 1, mpi_integer, mpi_sum, mpi_comm_world, error)
  call check(members == 2 .and. column%type == MATCHMAKER_INT64)
  call matchmaker_destroy(finder)
  call mpi_finalize(error)

contains

  subroutine check(holds)
    logical, intent(in) :: holds
    if (.not. holds) error stop "a check failed: " // matchmaker_message(finder)
  end subroutine
end program
