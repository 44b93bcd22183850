/* kryla convert */
#include "cli.h"

static int run(KrylaContext *context, int count, char **words) {
  const char *const *files = NULL;
  const KrylaContents *read = NULL;
  int status = 0;
  if ((status = complain(context, kryla_context_parse(context, count, words, NULL, NULL, &files))))
    return status;
  enter_stage("reading");
  const int names = count_words(files);
  if (names != 2 && names != 3) return refuse_usage(&convert_command);
  if ((status = complain(context, write_contents(context, files[1], NULL))) ||
      (status =
           complain(context, kryla_file_read(context, files[0], KRYLA_READ_AS_STORED, &read))) ||
      (status = complain(context, kryla_context_check_options(context))))
    return status;
  if (names == 3 && !(read->matrix && read->vectors))
    return refuse(EXIT_BAD_INPUT, "%s holds no right-hand side to write to %s", files[0], files[2]);
  KrylaContents matrix = *read, vectors = *read;
  matrix.vectors = matrix.guess = vectors.guess = NULL;
  vectors.matrix = NULL;
  KrylaStatus written = write_contents(context, files[1], names == 2 ? read : &matrix);
  if (written == KRYLA_ERROR_UNSUPPORTED && read->matrix && read->vectors && names == 2) {
    refuse(0,
           "warning: %s takes only the matrix; name a second output file for the right-hand side",
           files[1]);
    written = write_contents(context, files[1], &matrix);
  }
  if (!written && names == 3) written = write_contents(context, files[2], &vectors);
  return complain(context, written);
}

const Command convert_command = {"convert", "IN OUT [OUT_RHS]",
                                 "rewrite a file in the format that the new name calls for", NULL,
                                 run};
