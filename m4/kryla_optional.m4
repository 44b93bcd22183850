# KRYLA_OPTIONAL(NAME, HEADER, LIBRARIES, FUNCTION, INCLUDE-SUBFOLDER, PLUGINS)
# Looks for a library that only PLUGINS need. Sets the conditional HAVE_NAME, and NAME_CFLAGS and
# NAME_LIBS unless the user has. --without-NAME skips it, and --with-NAME insists on it.
AC_DEFUN([KRYLA_OPTIONAL], [
  m4_pushdef([NAME], m4_toupper([$1]))
  AC_ARG_WITH([$1], [AS_HELP_STRING([--without-$1], [leave out $6])])
  AC_ARG_VAR(NAME[_CFLAGS], [compiler flags for $1])
  AC_ARG_VAR(NAME[_LIBS], [linker flags for $1])
  : "${NAME[]_LIBS:=$3}"
  m4_ifval([$5], [: "${NAME[]_CFLAGS:=-isystem /usr/include/$5}"])
  kryla_found=no
  AS_IF([test "x$with_$1" != xno], [
    kryla_cppflags=$CPPFLAGS kryla_libs=$LIBS
    CPPFLAGS="$CPPFLAGS $NAME[]_CFLAGS" LIBS="$NAME[]_LIBS $LIBS"
    AC_CHECK_HEADER([$2], [AC_CHECK_FUNC([$4], [kryla_found=yes])])
    CPPFLAGS=$kryla_cppflags LIBS=$kryla_libs])
  AS_IF([test $kryla_found = no], [
    AS_IF([test "x$with_$1" = xyes], [AC_MSG_ERROR([$1 was asked for but not found])])
    kryla_left_out="$kryla_left_out
  $6 (no $1)"])
  AM_CONDITIONAL([HAVE_]NAME, [test $kryla_found = yes])
  m4_popdef([NAME])
])
