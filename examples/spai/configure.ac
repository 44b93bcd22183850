AC_INIT([kryla-spai], [1.0])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign])
AC_PROG_CC
LT_INIT([disable-static])
PKG_CHECK_MODULES([KRYLA], [kryla lapack])
PKG_CHECK_VAR([KRYLA_PLUGINDIR], [kryla], [plugindir])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
