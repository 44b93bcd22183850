/* Titles and a header above the numbers are skipped, and a first column with no name is an index.
 * The separator and the decimal mark are told from all the rows; where they cannot be, the file is
 * refused. */
#include "table.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { MOST_TITLE_LINES = 1000, LONGEST_FIELD = 128 };

/* The lines that hold numbers, each ended by a zero. */
typedef struct {
  char *bytes;
  const char *header;
  int64_t header_line, titles, length, count, *lines;
  char separator; /* a blank stands for any run of blanks */
  int decimal;
} Rows;

static const char padding[] = " \t,;\"|";

/* Some field starts with a word, which no number does. */
static bool is_title(const char *line) {
  for (const char *at = line; *(at += strspn(at, padding)); at += strcspn(at, padding)) {
    double number = 0;
    const char *word = skip_blanks(at), *end = parse_real(word, &number);
    if (!end && *word && !strchr(padding, *word) &&
        (line == at || strspn(line, padding) == (size_t)(at - line) ||
         isalpha((unsigned char)*word)))
      return true;
  }
  return false;
}

/* A spreadsheet's errors, such as #N/A and #DIV/0!, are not comments. */
static bool is_comment(const char *line) {
  const char after = line[1 + strspn(line + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0")];
  return *line == '%' ||
         (*line == '#' && after != '!' && after != '?' && strncmp(line, "#N/", 3) != 0);
}

typedef struct {
  int words, numbers, fractions, placeholders;
} Census;

static Census take_census(const char *line) {
  static const char *const placeholders[] = {"n/a", "na", "null", "none", "missing", "-", "?"};
  Census c = {0};
  for (size_t length = 0; (length = strcspn(line += strspn(line, padding), padding));
       line += length) {
    const bool is_number = parse_real(line, &(double){0}) == line + length;
    c.words++;
    c.numbers += is_number;
    c.fractions += is_number && memchr(line, '.', length);
    c.placeholders += *line == '#' && !is_comment(line);
    for (size_t k = 0; k < sizeof placeholders / sizeof *placeholders; k++)
      c.placeholders +=
          strlen(placeholders[k]) == length && strncasecmp(line, placeholders[k], length) == 0;
  }
  return c;
}

/* A first row with one bad cell must not pass for a header, and so vanish. */
static bool check_header(Text *text, const Rows *rows) {
  if (!rows->header || *rows->header == ',') return true;
  const Census header = take_census(rows->header), row = take_census(rows->bytes);
  const int extra = header.words - row.words;
  if (!(header.placeholders > 0 && header.placeholders + header.numbers == header.words) &&
      !(header.numbers > 0 && extra == 0) &&
      !(header.fractions > 0 && extra == 1 && rows->titles > 1))
    return true;
  text->line = rows->header_line;
  return text_fail(
      text,
      "'%.60s' looks like a row with a cell that is no number; if it is a title, start it with #",
      rows->header);
}

static bool collect(Text *text, Rows *rows) {
  for (const char *line = NULL; (line = text_line(text));) {
    const char *first = skip_blanks(line + strspn(line, padding));
    if (!*first || is_comment(first)) continue;
    if (rows->count == 0 && strncasecmp(first, "sep=", 4) == 0) {
      rows->separator = first[4];
    } else if (rows->count == 0 &&
               (is_title(line) || (text->line == 1 && strncmp(line, ",0", 2) == 0))) {
      if (text->line > MOST_TITLE_LINES) break;
      kryla_free(rows->header);
      rows->header_line = text->line;
      rows->titles++;
      rows->header = kryla_text(text->self, "%s", line);
    } else {
      const int64_t size = (int64_t)strlen(line) + 1;
      if (!kryla_reserve(text->self, &rows->bytes, rows->length + size, 1) ||
          !kryla_reserve(text->self, &rows->lines, rows->count + 1, sizeof(int64_t)))
        return false;
      memcpy(rows->bytes + rows->length, line, (size_t)size);
      rows->length += size;
      rows->lines[rows->count++] = text->line;
    }
  }
  return !kryla_status(text->self) &&
         (rows->count > 0 || kryla_fail(text->self, KRYLA_ERROR_INPUT,
                                        "%s holds no table of numbers, and has no banner or header "
                                        "of another format that Kryla reads",
                                        kryla_stream_name(text->in)));
}

/* What the commas of all rows look like. */
typedef struct {
  bool semicolon, point, blank_between;
  bool separates; /* some comma is not between two digits, or is the second in its word */
  bool quoted, bare;
  bool fraction; /* some could only be a decimal mark: 0,05 or -0,5 or 1,5e3 */
  bool not_thousands;
  int64_t with_comma;
} Marks;

static void survey_row(const char *row, Marks *m) {
  bool in_quotes = false, has_comma = false, word_has_comma = false;
  for (const char *at = row = skip_blanks(row); *at; at++) {
    in_quotes ^= *at == '"';
    m->semicolon |= *at == ';';
    m->point |= *at == '.';
    if (*at == ' ' || *at == '\t' || *at == '"' || *at == ';') word_has_comma = false;
    m->blank_between |= (*at == ' ' || *at == '\t') && is_digit(at[-1]) && *skip_blanks(at) &&
                        *skip_blanks(at) != ',';
    if (*at != ',') continue;
    const size_t digits = strspn(at + 1, "0123456789");
    const bool inner = at > row && is_digit(at[-1]) && digits > 0,
               from_zero = inner && at[-1] == '0' && (at - 1 == row || !is_digit(at[-2]));
    *(in_quotes ? &m->quoted : &m->bare) = true;
    m->separates |= !in_quotes && (!inner || word_has_comma);
    m->fraction |=
        inner && ((at[1] == '0' && digits > 1) || (from_zero && at - 1 > row && at[-2] == '-'));
    m->not_thousands |= inner && (in_quotes || !m->quoted) && (digits != 3 || from_zero);
    has_comma = word_has_comma = true;
  }
  m->with_comma += has_comma;
}

static bool choose_marks(Text *text, Rows *rows) {
  Marks m = {0};
  for (const char *row = rows->bytes; row < rows->bytes + rows->length; row += strlen(row) + 1)
    survey_row(row, &m);
  const bool named_pair = rows->header && strchr(rows->header, ',');
  bool unsure = false;
  if (!rows->separator) {
    const bool listed = m.bare && (m.separates || m.point || m.quoted || rows->decimal == POINT);
    rows->separator = (char)(m.semicolon ? ';' : listed && !m.blank_between ? ',' : ' ');
    if (rows->separator == ' ' && m.bare && !m.blank_between && rows->decimal == UNKNOWN &&
        !m.fraction && m.with_comma == rows->count) {
      unsure = !named_pair; /* every row is like 1,5 */
      if (named_pair) rows->separator = ',';
    }
  }
  const bool commas_in_numbers = m.quoted || (m.bare && rows->separator != ',');
  unsure |= commas_in_numbers && !m.not_thousands && !m.semicolon && !m.point;
  text->line = rows->lines[0];
  if (rows->decimal != UNKNOWN) return true;
  rows->decimal = commas_in_numbers && (!m.point || m.semicolon) ? COMMA : POINT;
  return !unsure || text_fail(text,
                              "the commas in rows such as '%.60s' may or may not be decimal marks; "
                              "give -table_decimal comma or point",
                              rows->bytes);
}

/* Copies the next field without its quotes and outer blanks, and moves *at past it, or to NULL. */
static void cut_field(const char **at, char separator, char field[LONGEST_FIELD]) {
  const char *next = skip_blanks(*at);
  size_t length = 0, kept = 0;
  for (bool quoted = false;
       *next && (quoted || (separator == ' ' ? !ends_word(next) : *next != separator)); next++) {
    quoted ^= *next == '"';
    if (*next == '"' || length + 1 == LONGEST_FIELD || (length == 0 && ends_word(next))) continue;
    field[length++] = *next;
    if (!ends_word(next)) kept = length;
  }
  field[kept] = '\0';
  *at = *next ? next + (separator != ' ') : NULL;
}

static bool parse_field(const Text *text, const Rows *rows, char *field, double *value) {
  char *comma = rows->decimal == COMMA && !strchr(field, '.') ? strchr(field, ',') : NULL;
  if (comma) *comma = '.';
  const char *end = parse_real(field, value);
  if (comma) *comma = ',';
  if (end && !*end && isfinite(*value) && !(rows->decimal == COMMA && strchr(field, '.')) &&
      strlen(field) + 1 < LONGEST_FIELD)
    return true;
  return text_fail(text, "'%s' is not a finite number%s", field,
                   strpbrk(field, ",' ") || rows->decimal == COMMA
                       ? "; use one decimal mark throughout, and no thousands separators"
                       : "");
}

/* Empty fields may stand before and after the numbers of a row, in every row alike. */
static bool parse_rows(Text *text, const Rows *rows, double **values, int64_t *width) {
  char field[LONGEST_FIELD];
  const char *row = rows->bytes, *header = rows->header;
  if (header) cut_field(&header, rows->separator, field);
  const bool indexed = header && !*field && rows->separator != ' ';
  int64_t count = 0, indent = 0;
  for (int64_t i = 0; i < rows->count; i++, row += strlen(row) + 1) {
    int64_t found = 0, first = -1;
    text->line = rows->lines[i];
    const char *at = row;
    for (int64_t column = 0; at; column++) {
      cut_field(&at, rows->separator, field);
      if (!*field || (indexed && column == 0)) continue;
      if (first < 0) first = column;
      if (column != first + found++ || (i > 0 && first != indent))
        return text_fail(text, "a field is empty");
      if (!kryla_reserve(text->self, values, count + 1, sizeof(double)) ||
          !parse_field(text, rows, field, *values + count++))
        return false;
    }
    if (i == 0) *width = found, indent = first;
    if (found != *width || found == 0)
      return text_fail(text, "%lld numbers, where the first row has %lld", (long long)found,
                       (long long)*width);
  }
  return true;
}

/* A size line, then that many entries. */
static bool is_bare_matrix_market(const Rows *rows, const double *v, int64_t width) {
  bool fits =
      width == 3 && rows->separator == ' ' && rows->count > 1 && v[2] == (double)(rows->count - 1);
  for (int64_t i = 0; fits && i < rows->count; i++)
    for (int j = 0; j < 2; j++)
      fits &= v[3 * i + j] >= 1 && v[3 * i + j] <= v[j] && v[3 * i + j] == floor(v[3 * i + j]);
  return fits;
}

bool read_table(KrylaComponent *self, KrylaStream *in, KrylaContents *contents) {
  KrylaComponent *scratch = kryla_scope(self);
  Text text = {scratch, in};
  Rows rows = {.decimal = ((Table *)self->state)->decimal};
  double *values = NULL, *vectors = NULL;
  int64_t width = 0;
  if (!scratch || !collect(&text, &rows) || !check_header(&text, &rows) ||
      !choose_marks(&text, &rows) || !parse_rows(&text, &rows, &values, &width) || !values)
    return false;
  text.line = rows.lines[0];
  if (is_bare_matrix_market(&rows, values, width))
    return text_fail(&text, "this looks like Matrix Market, but has no banner");
  if (!(vectors = KRYLA_NEW(self, double, rows.count *width))) return false;
  for (int64_t k = 0; k < rows.count * width; k++)
    vectors[k % width * rows.count + k / width] = values[k];
  *contents = (KrylaContents){sizeof *contents, NULL, rows.count, width, vectors};
  kryla_release(scratch);
  return true;
}
