#include "config/input/csv_layout.h"

#include <algorithm>
#include <tuple>

#include "common/text.h"
#include "config/input/csv_splitter.h"
#include "config/input/header_search.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr size_t kSampleBytes = size_t{1} << 20;
constexpr size_t kSampleRows = 100;

// The sample, as one delimiter splits it.
struct Reading {
  char delimiter = ',';
  std::vector<SampledRow> rows;  // without the blank ones
  size_t header = 0;
  bool even = true;  // every row from the header on is as wide as it

  SampledRow head() const { return rows.empty() ? SampledRow{} : rows[header]; }
  auto merit() const { return std::tuple(head().named, head().width > 1, even); }
};

Reading read_sample(const TextStream& text, char delimiter, const Expectation& expected) {
  Reading reading{delimiter};
  CsvSplitter splitter(delimiter);
  std::string_view rest = text.window();
  SampledRow row{text.line()};
  while (!rest.empty() && reading.rows.size() < kSampleRows) {
    const auto result = splitter.split(rest, text.last());
    reading.even =
        result == CsvSplitter::Result::kRecord || result == CsvSplitter::Result::kNeedMore;
    if (result != CsvSplitter::Result::kRecord) break;
    const auto& cells = splitter.fields();
    row.width = cells.size();
    row.filled = cells.size() - std::count_if(cells.begin(), cells.end(), is_blank);
    if (row.filled != 0) {
      row.named = reading.rows.size() <= kMostTitles ? count_named(cells, expected) : 0;
      reading.rows.push_back(row);
    }
    row.after_blank = row.filled == 0;
    row.line += splitter.inner_lines() + 1;
    rest.remove_prefix(splitter.bytes());
  }
  const InputOptions& options = expected.options;
  reading.header = find_header(reading.rows, expected);
  const size_t width = options.columns.empty() ? reading.head().width : options.columns.size();
  for (size_t i = reading.header; i < reading.rows.size(); ++i) {
    reading.even = reading.even && reading.rows[i].width == width;
  }
  return reading;
}

Reading best_reading(const TextStream& text, const Expectation& expected) {
  const InputOptions& options = expected.options;
  if (const auto given = options.delimiter ? options.delimiter : expected.announced_delimiter) {
    return read_sample(text, *given, expected);
  }
  const bool tabs = options.format == Format::kTsv;
  Reading best = read_sample(text, tabs ? '\t' : ',', expected);
  if (options.columns.size() == 1) return best;
  // The name .tsv says which delimiter is meant, whereas .csv is used for all of them.
  if (tabs && best.head().width > 1) return best;
  std::optional<char> rival;
  for (const char delimiter : {tabs ? ',' : '\t', ';', '|'}) {
    Reading other = read_sample(text, delimiter, expected);
    if (other.head().width <= 1 && other.head().named <= best.head().named) continue;
    if (other.merit() > best.merit()) {
      best = std::move(other);
      rival.reset();
    } else if (other.merit() == best.merit()) {
      rival = delimiter;
    }
  }
  if (rival) {
    text.refuse_at(
        best.head().line,
        "both \"{0}\" and \"{1}\" could separate the columns; set delimiter = \"{0}\" or "
        "delimiter = \"{1}\"",
        printable({&best.delimiter, 1}), printable({&*rival, 1}));
  }
  return best;
}

}  // namespace

CsvLayout detect_layout(TextStream& text, const Expectation& expected) {
  text.prefetch(kSampleBytes);
  const Reading reading = best_reading(text, expected);
  if (!titles_are_clear(reading.rows, reading.header)) {
    const uint64_t above = reading.head().line - (expected.announced_delimiter ? 2 : 1);
    text.refuse_at(reading.rows[0].line,
                   "cannot tell whether this is a title or part of the table; if the header is on "
                   "line {}, set skip_rows = {}, and if it is this line, set {}",
                   reading.head().line, above,
                   reading.rows[0].width == 1
                       ? "skip_rows = 0 and a `delimiter` that no value holds"
                       : "skip_rows = 0");
  }
  return {reading.delimiter, reading.header};
}

}  // namespace atmost
