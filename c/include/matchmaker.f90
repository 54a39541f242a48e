! matchmaker.h for Fortran 2018, which explains it. Compile this with your code, and end strings with c_null_char.
module matchmaker
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: MATCHMAKER_OK = 0, MATCHMAKER_INVALID = 1, MATCHMAKER_IO = 2, &
    MATCHMAKER_OUT_OF_MEMORY = 3, MATCHMAKER_DEVICE = 4, MATCHMAKER_UNSUPPORTED = 5, MATCHMAKER_BUG = 6
  integer(c_int), parameter :: MATCHMAKER_FLOAT = 1, MATCHMAKER_DOUBLE = 2, MATCHMAKER_INT32 = 3, &
    MATCHMAKER_INT64 = 4, MATCHMAKER_UINT32 = 5, MATCHMAKER_UINT64 = 6, MATCHMAKER_UINT8 = 7
  integer(c_int), parameter :: MATCHMAKER_HALOS = 0, MATCHMAKER_SUBHALOS = 1, MATCHMAKER_MEMBERS = 2

  type, bind(c) :: matchmaker_array
    type(c_ptr) :: data
    integer(c_int) :: type
    integer(c_ptrdiff_t) :: stride, component_stride = 0
    integer(c_int) :: on_device = 0
  end type

  type, bind(c) :: matchmaker_column
    type(c_ptr) :: data
    integer(c_int) :: type
    integer(c_size_t) :: rows, width
  end type

  interface
    type(c_ptr) function matchmaker_create() bind(c)
      import
    end function

    subroutine matchmaker_destroy(finder) bind(c)
      import
      type(c_ptr), value :: finder
    end subroutine

    integer(c_int) function matchmaker_set(finder, key, text) bind(c)
      import
      type(c_ptr), value :: finder
      character(kind=c_char), intent(in) :: key(*)
      character(kind=c_char), intent(in), optional :: text(*)
    end function

    ! With mpi_f08, give comm%mpi_val.
    integer(c_int) function matchmaker_use_comm(finder, comm) bind(c, name="matchmaker_use_fortran_comm")
      import
      type(c_ptr), value :: finder
      integer(c_int), value :: comm
    end function

    integer(c_int) function matchmaker_use_stream(finder, stream) bind(c)
      import
      type(c_ptr), value :: finder, stream
    end function

    integer(c_int) function matchmaker_labels(finder, count, positions, linking_length, box_size, min_members, labels) &
        bind(c)
      import
      type(c_ptr), value :: finder, labels
      integer(c_size_t), value :: count, min_members
      type(matchmaker_array), intent(in) :: positions
      real(c_double), value :: linking_length, box_size
    end function

    integer(c_int) function matchmaker_find_halos(finder, count, positions, velocities, masses, ids, redshift) bind(c)
      import
      type(c_ptr), value :: finder
      integer(c_size_t), value :: count
      type(matchmaker_array), intent(in) :: positions, velocities, masses
      type(matchmaker_array), intent(in), optional :: ids
      real(c_double), value :: redshift
    end function

    integer(c_int) function matchmaker_get_column(finder, table, name, column) bind(c)
      import
      type(c_ptr), value :: finder
      integer(c_int), value :: table
      character(kind=c_char), intent(in) :: name(*)
      type(matchmaker_column), intent(out) :: column
    end function
  end interface

contains

  function matchmaker_message(finder) result(message)
    type(c_ptr), intent(in) :: finder
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    interface
      type(c_ptr) function text_of(finder) bind(c, name="matchmaker_message")
        import
        type(c_ptr), value :: finder
      end function
      integer(c_size_t) function strlen(text) bind(c)
        import
        type(c_ptr), value :: text
      end function
    end interface
    call c_f_pointer(text_of(finder), letters, [strlen(text_of(finder))])
    allocate (character(size(letters)) :: message)
    message = transfer(letters, message)
  end function
end module
