#!/bin/sh
# Runs the tests of the command. Status 77 tells Automake that they were skipped.
if ! "$PYTHON" -c 'import pytest, scipy, meshio' 2>/dev/null; then
  echo "skipped: these tests need python3 with pytest, SciPy and meshio"
  exit 77
fi
exec "$PYTHON" -B -m pytest -q -rs -p no:cacheprovider "$(dirname "$0")/cli" "$@"
